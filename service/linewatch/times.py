"""Time is seconds since 1970 in UTC inside, and ISO 8601 at the edges."""

from datetime import UTC, datetime, timedelta

MINUTE = 60.0
HOUR = 3600.0
DAY = 86400.0

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def iso(time: float) -> str:
    """`2026-01-12T00:05:00Z`, with milliseconds only where there are any."""
    moment = _EPOCH + timedelta(milliseconds=round(time * 1000))
    return moment.isoformat(timespec="milliseconds" if moment.microsecond else "seconds").replace("+00:00", "Z")


def from_iso(text: str) -> float:
    """The inverse of `iso`. A time with no offset is UTC."""
    moment = datetime.fromisoformat(text)
    return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()
