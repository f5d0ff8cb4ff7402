"""Flow through a hole in a pipe's wall, as an ideal nozzle."""

import math

DISCHARGE_COEFFICIENT = 0.85  # between a sharp-edged hole's and a rounded one's, when choked
HEAT_CAPACITY_RATIO = 1.3


def hole_flow(diameter: float, pressure: float, density: float, ambient: float) -> float:
    """kg/s from gas at this pressure and density. Above about 1.8 times the ambient pressure it is choked."""
    if pressure <= ambient:
        return 0.0
    k = HEAT_CAPACITY_RATIO
    ratio = max(ambient / pressure, (2 / (k + 1)) ** (k / (k - 1)))
    flux = math.sqrt(2 * k / (k - 1) * pressure * density * (ratio ** (2 / k) - ratio ** ((k + 1) / k)))
    return DISCHARGE_COEFFICIENT * math.pi / 4 * diameter**2 * flux
