"""How fine a simulation must be."""

import math

WAVE_SPEED = 400.0  # m/s, about that of pipeline gas


def resolution_for(scan: float) -> tuple[float, float]:
    """The cell length and the step for a simulation read every `scan` seconds. The step divides the scan.

    Scans of a second or two can see a wave front, so they get steps that keep one sharp to about a scan.
    """
    steps = 8 if scan <= 2 else max(2, math.ceil(scan / 60))
    step = scan / steps
    return min(max(WAVE_SPEED * step, 25.0), 2000.0), step
