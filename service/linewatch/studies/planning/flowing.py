"""A pipe in steady flow, as the closed forms see it."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from linewatch.physics.closed_forms.telegraph import Line, disturbance_damping, stopping_damping
from linewatch.physics.network import Pipe, Place
from linewatch.physics.transient import TransientModel


@dataclass(frozen=True)
class FlowingPipe:
    """`inlet` and `outlet` follow the gas. Figures with no place are means over the length."""

    pipe: Pipe
    inlet: str
    outlet: str
    flow: float
    friction_factor: float
    pressure: float
    temperature: float
    density: float
    speed: float
    inlet_speed: float
    outlet_speed: float
    front_speed: float  # of a wave too quick for heat to flow
    packing_speed: float  # of one slow enough that the wall keeps the temperature

    @classmethod
    def of(cls, model: TransientModel, pipe: Pipe) -> Self:
        solver, (points, _) = model.solver, model.mesh.along(pipe.id)
        cells = solver.points[points[points >= model.mesh.junctions]]
        pressure, temperature, density, softness = (
            float(np.average(cells[name], weights=cells["volume"]))
            for name in ("pressure", "temperature", "density", "compressibility")
        )
        middle = Place("pipe", pipe.id, pipe.length / 2)
        flow, order = abs(model.flow(middle)), 1 if model.flow(middle) > 0 else -1
        inlet, outlet = (pipe.start, pipe.end)[::order]
        inlet_speed, outlet_speed = (flow / pipe.area / solver.points["density"][points[[0, -1]]])[::order]
        packing_speed = softness**-0.5
        return cls(
            pipe=pipe,
            inlet=inlet,
            outlet=outlet,
            flow=flow,
            friction_factor=float(solver.faces["smoothness"][model.mesh.faces_at(middle)[0]]) ** -2,
            pressure=pressure,
            temperature=temperature,
            density=density,
            speed=flow / pipe.area / density,
            inlet_speed=float(inlet_speed),
            outlet_speed=float(outlet_speed),
            front_speed=(
                packing_speed if model.network.isothermal else model.gas.properties(pressure, temperature).sound_speed
            ),
            packing_speed=packing_speed,
        )

    @property
    def when_stopped(self) -> Line:
        """For the fronts that follow a closing valve."""
        damping = stopping_damping(self.friction_factor, self.speed, self.pipe.diameter)
        return Line(self.pipe.length, self.pipe.area, self.front_speed, damping)

    @property
    def when_disturbed(self) -> Line:
        """For the slow packing that follows a leak or a change of off-take."""
        damping = disturbance_damping(self.friction_factor, self.speed, self.pipe.diameter)
        return Line(self.pipe.length, self.pipe.area, self.packing_speed, damping)

    def from_inlet(self, at: float) -> float:
        """A distance from the pipe's `from` end as one from its inlet, or the other way round."""
        return at if self.inlet == self.pipe.start else self.pipe.length - at
