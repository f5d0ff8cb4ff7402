"""The model's flows and packing without the stirring that noise in a held pressure gives them.

The filter's columns are made from these. Were they to share that noise with the residuals, the filter would
explain it by friction and storage, and grow sure of wrong values for both.
"""

import math

from linewatch.arrays import Floats, Records
from linewatch.compiled import kernel
from linewatch.times import MINUTE

VALUE, STIRRING = range(2)  # the rows of a calmed array; the second is the median distance from the raw values
_BAND = 6.0  # medians: four standard deviations
_STIRRING_ADAPTS = 20 * MINUTE
_LEAST_STIRRING = 1e-4  # kg/s
_FLOW_LAG = 20 * MINUTE
_STORAGE_LAGS = 40.0, 10 * MINUTE  # the first stage takes out most of the noise, which narrows the second's band


@kernel
def _follow(calm: Floats, index: int, raw: float, keep: float, growth: float) -> float:
    """Slowly within the band of the noise, and at once beyond it."""
    distance, stirring = calm[VALUE, index] - raw, max(calm[STIRRING, index], _LEAST_STIRRING)
    calm[VALUE, index] = raw + min(max(keep * distance, -_BAND * stirring), _BAND * stirring)
    calm[STIRRING, index] = stirring * growth if abs(distance) > stirring else stirring / growth
    return float(calm[VALUE, index])


@kernel
def _growth(step: float, age: float) -> float:
    """Fast at first, while the size of the noise is being found."""
    return 1 + min(max(step / _STIRRING_ADAPTS, 3 * step / (age + step)), 0.5)


@kernel
def calm_flows(faces: Records, calm: Floats, step: float, age: float) -> None:
    keep, growth = math.exp(-step / _FLOW_LAG), _growth(step, age)
    for index in range(len(faces)):
        _follow(calm, index, faces[index].flow, keep, growth)


@kernel
def calm_storage(points: Records, calm: Floats, storing: Floats, step: float, age: float) -> None:
    """Fill `storing` with each point's packing, and the part of it that is due to cooling. `calm` has four a point."""
    growth, soon, late = _growth(step, age), math.exp(-step / _STORAGE_LAGS[0]), math.exp(-step / _STORAGE_LAGS[1])
    for index in range(len(points)):
        point = points[index]
        cooling = point.mass * point.expansion * (point.old_temperature / point.temperature - 1) / step
        for kind in range(2):
            first = 4 * index + 2 * kind
            smoothed = _follow(calm, first, cooling if kind else point.gain, soon, growth)
            storing[index, kind] = _follow(calm, first + 1, smoothed, late, growth)
