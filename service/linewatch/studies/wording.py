"""Times and lists as the studies and the outlook word them."""

from collections.abc import Sequence

from linewatch.times import HOUR, MINUTE


def duration_text(seconds: float) -> str:
    """`45 s`, `12 min` or `3 h 5 min`."""
    if seconds < 2 * MINUTE:
        return f"{seconds:.3g} s"
    hours, minutes = divmod(round(seconds / MINUTE), round(HOUR / MINUTE))
    return " ".join(f"{count} {unit}" for count, unit in ((hours, "h"), (minutes, "min")) if count)


def listed(names: Sequence[str], most: int = 12) -> str:
    """`a, b and c`."""
    if len(names) > most:
        return f"{', '.join(names[:most])} and {len(names) - most} more"
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
