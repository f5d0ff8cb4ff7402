"""Measuring a swing that dies away about zero."""

import math
from itertools import pairwise

import numpy as np

from linewatch.arrays import Floats, Ints
from linewatch.studies.probes import first_reaching

_FAINT = 0.01  # of the largest value


def period(times: Floats, values: Floats) -> float | None:
    """None if it does not swing."""
    crossings = _crossings(values)
    if len(crossings) < 2:
        return None
    shares = values[crossings] / (values[crossings] - values[crossings + 1])
    return 2 * float(np.diff(times[crossings] + shares * np.diff(times)[crossings]).mean())


def decay_time(times: Floats, values: Floats) -> float | None:
    """When its envelope has fallen to 1/e. None if that is not seen."""
    if len(values) < 2:
        return None
    sizes, crossings = np.abs(values), _crossings(values)
    if len(crossings) < 2:
        peaks = np.arange(sizes.argmax(), len(sizes))
    else:
        starts = np.concatenate([[0], crossings + 1])
        peaks = np.array([start + sizes[start:end].argmax() for start, end in pairwise(starts)])
    falls = -np.log(np.maximum(sizes[peaks] / sizes[peaks[0]], math.ulp(1.0)))
    return first_reaching(times[peaks] - times[peaks[0]], falls, 1.0)


def settling_time(times: Floats, departures: Floats) -> float | None:
    """After which the departures stay within 1 % of their largest. None if they still do not at the end."""
    sizes = np.abs(departures)
    settled = first_reaching(-times[::-1], sizes[::-1], _FAINT * sizes.max())
    return None if settled is None or sizes[-1] > _FAINT * sizes.max() else -settled


def _crossings(values: Floats) -> Ints:
    """The indices just before each change of sign that a swing of some size follows."""
    if len(values) < 2:
        return np.array([], int)
    still_to_come = np.maximum.accumulate(np.abs(values)[::-1])[::-1]
    return np.flatnonzero((values[:-1] * values[1:] < 0) & (still_to_come[1:] > _FAINT * still_to_come[0]))
