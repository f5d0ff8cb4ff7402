"""Learning each pipe's ground temperature and heat transfer from the temperatures at which its gas arrives."""

import math

import numpy as np

from linewatch.arrays import Floats, Records
from linewatch.monitor.kernels.warmth import carry_warmth, warm_by
from linewatch.monitor.tracking.wiring import Wiring
from linewatch.physics.solver import Solver
from linewatch.times import DAY, MINUTE

_EVERY = 5 * MINUTE
# Standard deviations of ground temperature in K and of the logarithm of heat transfer: shared by the zone's pipes,
# each pipe's own, and of the change in a day.
_SHARED, _OWN, _DAILY = np.array([2.5, 0.2]), np.array([0.7, 0.07]), np.array([0.4, 0.01])
# K, at each update. Far more than a thermometer's noise, since the model's own error lasts for hours.
_READING_ERROR = 2.0
_LIMITS = np.array([[25.0], [1.5]])


class ThermalCalibration:
    """`estimate` holds the pipes' changes of ground temperature, and then their logarithms of heat transfer."""

    def __init__(self, wiring: Wiring) -> None:
        mesh = wiring.mesh
        self.pipes = list(mesh.pipe_segments)
        self.owners = np.array([self.pipes.index(span.pipe) for span in mesh.spans])
        self.nameplate = wiring.network.ground_temperature
        self.every = max(_EVERY, wiring.beat)
        self.due = math.inf
        self.active = not wiring.network.isothermal
        count = len(self.pipes)
        self._prior = np.kron(np.diag(_SHARED**2), np.ones((count, count))) + np.kron(np.diag(_OWN**2), np.eye(count))
        self._growth = np.kron(np.diag(_DAILY**2), 0.8 + 0.2 * np.eye(count)) * self.every / DAY
        self.estimate, self.covariance = np.zeros(2 * count), self._prior.copy()
        self.warmth = np.zeros((len(mesh.points), 2 * count))  # how each point's temperature follows the estimate

    def start(self, solver: Solver, thermometers: Records) -> None:
        for _ in range(min(len(solver.segments) + 1, 30)):
            self._carry(solver, math.inf)
        self._learn(solver, thermometers, thermometers["reading"], _READING_ERROR / 4)

    def update(self, time: float, solver: Solver, thermometers: Records, readings: Floats) -> None:
        self.due = time + self.every
        self._carry(solver, self.every)
        # A season cannot make the ground less known than it was at the start.
        if np.trace(self.covariance) < np.trace(self._prior):
            self.covariance += self._growth
        self._learn(solver, thermometers, readings[thermometers["column"]], _READING_ERROR)

    def apply(self, solver: Solver) -> None:
        ground, transfer = self.estimate.reshape(2, -1)
        solver.segments["ground_temperature"] = self.nameplate + ground[self.owners]
        solver.segments["heat_transfer_scale"] = np.exp(transfer[self.owners])

    def temperature_deviations(self) -> Floats:
        """By point, in K."""
        return np.sqrt(np.maximum(((self.warmth @ self.covariance) * self.warmth).sum(axis=1), 0.0))

    def _carry(self, solver: Solver, step: float) -> None:
        carry_warmth(solver.points, solver.faces, solver.segments, solver.links, self.owners, self.warmth, step)

    def _learn(self, solver: Solver, thermometers: Records, readings: Floats, error: float) -> None:
        if not self.active:
            return
        change = np.zeros(len(self.estimate))
        temperatures = solver.points["temperature"]
        for index in np.flatnonzero(np.isfinite(readings) & (thermometers["is_entry"] == 0)):
            junction = thermometers["junction"][index]
            column = self.covariance @ self.warmth[junction]
            variance = self.warmth[junction] @ column + error**2
            innovation = readings[index] - temperatures[junction] - self.warmth[junction] @ change
            variance = max(variance, innovation**2 / 9)
            change += column * innovation / variance
            self.covariance -= np.outer(column, column) / variance
        wanted = np.clip((self.estimate + change).reshape(2, -1), -_LIMITS, _LIMITS).ravel()
        change, self.estimate = wanted - self.estimate, wanted
        self.apply(solver)
        warm_by(solver.points, solver.segments, self.warmth @ change, change[self.owners])
