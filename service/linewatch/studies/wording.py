"""Times, numbers and lists as the studies and the outlook word them."""

import math
from collections.abc import Sequence

from linewatch import times
from linewatch.times import DAY, HOUR, MINUTE


def duration_text(seconds: float) -> str:
    """`45 s`, `12 min` or `3 h 5 min`."""
    if seconds < 2 * MINUTE:
        return f"{seconds:.3g} s"
    if seconds > 4 * DAY:
        return f"{seconds / DAY:.4g} d"
    hours, minutes = divmod(round(seconds / MINUTE), round(HOUR / MINUTE))
    return " ".join(f"{count} {unit}" for count, unit in ((hours, "h"), (minutes, "min")) if count)


def forecast_text(seconds: float) -> str:
    """A forecast time, to the minute once it is more than two."""
    return times.duration_text(seconds if seconds < 2 * MINUTE else round(seconds / MINUTE) * MINUTE)


def number_text(value: float, digits: int = 4) -> str:
    """At least `digits` significant digits, with no exponent: `0.8731`, `12.50` or `1,234,567`."""
    if isinstance(value, int) or abs(value) < 1e-12:
        return f"{round(value):,}"
    return f"{value:,.{max(digits - 1 - math.floor(math.log10(abs(value))), 0)}f}"


def listed(names: Sequence[str], most: int = 12) -> str:
    """`a, b and c`."""
    if len(names) > most:
        return f"{', '.join(names[:most])} and {len(names) - most} more"
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
