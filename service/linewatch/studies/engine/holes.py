"""A leak whose flow follows the pressure."""

import math

from linewatch.physics.closed_forms.orifice import hole_flow
from linewatch.physics.network import Network, Place
from linewatch.physics.resolution import WAVE_SPEED
from linewatch.physics.transient import TransientModel, Vent
from linewatch.studies.scenario import LeakEvent

# Where the grid is cut on either side of a hole, in cells: the pressure falls steeply towards a wide one.
_GRADING = (1 / 16, 3 / 16, 7 / 16, 15 / 16)
_LEAST_EXCESS = 1e3  # Pa: nearer the ambient pressure than this, the flow is taken as linear


def marks_around(network: Network, leak: LeakEvent, cell_length: float) -> list[Place]:
    offsets = [side * cells * cell_length for cells in _GRADING for side in (-1, 1)] if leak.hole else []
    places = (leak.at + offset for offset in (0.0, *offsets))
    return [Place("pipe", leak.pipe, at) for at in places if 0 <= at <= network.pipes[leak.pipe].length]


def longest_step(leak: LeakEvent, time: float, cell_length: float) -> float:
    """Steps start at the time that a wave takes to cross the finest cell, and grow as a hole's flow settles."""
    if not leak.hole or not leak.start - 1e-6 <= time < leak.end:
        return math.inf
    return max(_GRADING[0] * cell_length / WAVE_SPEED, (time - leak.start) / 8)


def vent_for(model: TransientModel, leak: LeakEvent, opening: float) -> Vent:
    """The hole over the coming step, with this share of its area open.

    A wide one draws its own pressure down within a step, so the solver is given its conductance and not its flow.
    """
    point = model.solver.points[model.mesh.junction_at(Place("pipe", leak.pipe, leak.at))]
    ambient = model.network.ambient_pressure
    pressure = max(float(point["pressure"]), ambient + _LEAST_EXCESS)
    flow = min(hole_flow(leak.hole, pressure, float(point["density"]), ambient), leak.rate or math.inf)
    return Vent(leak.pipe, leak.at, opening * flow / (pressure - ambient))
