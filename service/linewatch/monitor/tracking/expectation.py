"""What the model says that an instrument should read, when it is left out."""

import math

from linewatch.monitor.tracking.tracker import Tracker


def expected_reading(tracker: Tracker, column: int) -> float:
    """NaN where the model knows nothing without it."""
    wiring, layout, points = tracker.wiring, tracker.layout, tracker.solver.points
    if not layout.drivers or tracker.lost_track:
        return math.nan
    if column in wiring.gauges:
        junction = wiring.gauges[column]
        if not layout.is_held(junction):
            return math.nan
        return float(points["pressure"][junction]) - tracker.value(("offset", wiring.instruments[column].tag))
    for thermometer in tracker.thermometers:
        if thermometer["column"] == column:
            return float(
                thermometer["reading"] if thermometer["is_entry"] else points["temperature"][thermometer["junction"]]
            )
    for meter in tracker.meters:
        if meter["column"] == column:
            return float(meter["sign"] * meter["flow"]) / (1 + float(tracker.estimate[meter["gain_state"]]))
    return math.nan
