"""A leak whose flow follows the pressure."""

import math

from linewatch.physics.closed_forms.orifice import hole_flow
from linewatch.physics.network import Network, Place
from linewatch.physics.resolution import WAVE_SPEED
from linewatch.physics.transient import TransientModel
from linewatch.studies.layout import stretch_around
from linewatch.studies.scenario import LeakEvent

_TYPICAL_FRICTION = 0.012
_TYPICAL_SPEED = 8.0  # m/s
# Where the grid is cut on either side of a hole, in cells: the pressure falls steeply towards a wide one.
_GRADING = (1 / 16, 3 / 16, 7 / 16, 15 / 16)


def marks_around(network: Network, leak: LeakEvent, cell_length: float) -> list[Place]:
    offsets = [side * cells * cell_length for cells in _GRADING for side in (-1, 1)] if leak.hole else []
    places = (leak.at + offset for offset in (0.0, *offsets))
    return [Place("pipe", leak.pipe, at) for at in places if 0 <= at <= network.pipes[leak.pipe].length]


class Hole:
    """The solver takes a leak's rate as given, and a wide hole draws its own pressure down within one step.

    So each rate allows for the pressure that it will cost, by an estimate of the pipe's impedance.
    The estimate only damps the approach: where the rate stands still it is the nozzle's exactly.
    """

    def __init__(self, model: TransientModel, leak: LeakEvent, cell_length: float) -> None:
        self._model, self._leak, self._cell_length = model, leak, cell_length * _GRADING[0]
        self._pipe = model.network.pipes[leak.pipe]
        self._point = model.mesh.junction_at(Place("pipe", leak.pipe, leak.at))
        stretch = stretch_around(model.network, leak.pipe, leak.at)
        self._volume = self._pipe.area * max(stretch.to_m - stretch.from_m, 1.0)

    def longest_step(self, time: float) -> float:
        """Steps start at the time that a wave takes to cross a cell, and grow as the hole's flow settles."""
        if not self._leak.start - 1e-6 <= time < self._leak.end:
            return math.inf
        return max(self._cell_length / WAVE_SPEED, (time - self._leak.start) / 8)

    def rate(self, opening: float, last_rate: float, step: float) -> float:
        """kg/s at the end of the coming step, with this share of the hole's area open."""
        point, ambient = self._model.solver.points[self._point], self._model.network.ambient_pressure
        pressure, density = float(point["pressure"]), float(point["density"])
        flow = opening * hole_flow(self._leak.hole, pressure, density, ambient)
        if not flow:
            return 0.0
        area = self._pipe.area
        damping = _TYPICAL_FRICTION / self._pipe.diameter * (_TYPICAL_SPEED + flow / (2 * density * area))
        waves = (WAVE_SPEED * math.sqrt(1 + damping * step) + (damping + 1.5 / step) * self._cell_length / 2) / (
            2 * area
        )
        stiffness = flow / (pressure - ambient) * (waves + step * pressure / (density * self._volume))
        rate = (flow + stiffness * last_rate) / (1 + stiffness)
        return min(rate, opening * self._leak.rate) if self._leak.rate else rate
