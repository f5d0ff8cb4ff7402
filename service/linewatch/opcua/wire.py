"""Conversions to and from asyncua's types."""

import logging
from datetime import UTC, datetime, timedelta

from asyncua import ua

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MILLISECOND = timedelta(milliseconds=1)
_UNSET_BEFORE = datetime(1602, 1, 1, tzinfo=UTC)


def silence_asyncua() -> None:
    """Its log repeats with tracebacks what Linewatch reports itself, and at debug level it holds passwords."""
    logging.getLogger("asyncua").setLevel(logging.CRITICAL + 1)


def to_datetime(time_ms: int) -> datetime:
    return _EPOCH + time_ms * _MILLISECOND


def to_milliseconds(moment: datetime | None) -> int | None:
    """None for a timestamp that is unset, which arrives as 1601-01-01."""
    if moment is None or moment < _UNSET_BEFORE:
        return None
    return round((moment - _EPOCH) / _MILLISECOND)


def status_name(code: int) -> str:
    return str(ua.StatusCode(code & 0xFFFF0000).name)


def history_failure(status: int) -> ua.HistoryReadResult:
    return ua.HistoryReadResult(ua.StatusCode(status))
