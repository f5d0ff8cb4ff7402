"""What the model says that an instrument should read, when it is left out."""

import math

from linewatch.monitor.tracking.tracker import Tracker
from linewatch.monitor.tracking.unknowns import Key


def expected_reading(tracker: Tracker, column: int) -> float:
    """NaN where the model knows nothing without it."""
    wiring, layout, points = tracker.wiring, tracker.layout, tracker.solver.points
    if not layout.drivers or tracker.lost_track:
        return math.nan
    if column in wiring.gauges:
        junction = wiring.gauges[column]
        if not layout.is_held(junction):
            return math.nan
        return float(points["pressure"][junction]) - _healthy_error(tracker, ("offset", wiring.instruments[column].tag))
    for thermometer in tracker.thermometers:
        if thermometer["column"] == column:
            return float(
                thermometer["reading"] if thermometer["is_entry"] else points["temperature"][thermometer["junction"]]
            )
    for meter in tracker.meters:
        if meter["column"] == column:
            gain = 1 + _healthy_error(tracker, ("gain", wiring.instruments[column].tag))
            return float(meter["sign"] * meter["flow"]) / gain
    return math.nan


def _healthy_error(tracker: Tracker, key: Key) -> float:
    """What was learnt, unless that is the fault itself: a mended instrument would then never agree."""
    error, (deviation,) = tracker.value(key), tracker.unknowns.deviations([tracker.unknowns.index[key]])
    return error if abs(error) < 2 * deviation else 0.0
