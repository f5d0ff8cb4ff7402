"""A network living through a scenario: the solver, driven by schedules and leaks."""

import math
from collections.abc import Iterable
from dataclasses import replace

from linewatch.errors import SolverError
from linewatch.physics.gas import Gas
from linewatch.physics.network import Network, Place
from linewatch.physics.state import Leak, NetworkState
from linewatch.physics.transient import TransientModel
from linewatch.studies.holes import Hole, marks_around
from linewatch.studies.scenario import Scenario
from linewatch.studies.steady import settle_or_explain
from linewatch.studies.timeline import Timeline
from linewatch.studies.wording import duration_text

_SAME_TIME = 1e-6


class Plant:
    """Starts from `state`, or else from the steady state of the scenario's first values."""

    def __init__(
        self,
        network: Network,
        gas: Gas,
        scenario: Scenario,
        cell_length: float,
        marks: Iterable[Place] = (),
        state: NetworkState | None = None,
    ) -> None:
        self._leaks = scenario.leaks
        places = [place for leak in self._leaks for place in marks_around(network, leak, cell_length)]
        self.model = TransientModel(network, gas, cell_length, [*places, *marks])
        self.time = 0.0
        self.leak_rates = [0.0] * len(self._leaks)  # kg/s, following the scenario's leaks
        self._holes = [Hole(self.model, leak, cell_length) if leak.hole else None for leak in self._leaks]
        self._leak_changes = sorted({time for leak in self._leaks for time in (leak.start, leak.end)}, reverse=True)
        self._timeline = Timeline(network, scenario)
        self._scheduled = self.conditions = self._timeline.at(0.0)
        if state is None:
            settle_or_explain(self.model, self.conditions, scenario.initial_pressures)
        else:
            self.model.start_from(state)
            self.leak_rates = [leak.rate * leak.opening(0.0) for leak in self._leaks]

    def advance_to(self, time: float, step: float = math.inf) -> None:
        """Go on in equal steps of at most `step`, stopping at each change in the scenario."""
        while self.time < time - _SAME_TIME:
            self._timeline.begin(self.time, self.model)
            while self._leak_changes and self._leak_changes[-1] <= self.time + _SAME_TIME:
                self._leak_changes.pop()
            until = min(time, self._timeline.next_change, *self._leak_changes[-1:])
            longest = min([step, *(hole.longest_step(self.time) for hole in self._holes if hole)])
            steps = max(1, math.ceil((until - self.time) / longest - _SAME_TIME))
            self._step((until - self.time) / steps)
        self.time = time

    def _step(self, step: float) -> None:
        end = self.time + step
        scheduled, rates = self._timeline.at(end), []
        for leak, hole, last in zip(self._leaks, self._holes, self.leak_rates, strict=True):
            opening = leak.opening(end - _SAME_TIME)
            rates.append(hole.rate(opening, last, step) if hole and opening else opening * leak.rate)
        if scheduled is not self._scheduled or rates != self.leak_rates or not self.time:
            leaks = (Leak(leak.pipe, leak.at, rate) for leak, rate in zip(self._leaks, rates, strict=True) if rate)
            self._scheduled, self.leak_rates = scheduled, rates
            self.conditions = replace(scheduled, leaks=tuple(leaks))
        try:
            self.model.advance(step, self.conditions)
        except SolverError as error:
            raise SolverError(f"after {duration_text(end)} {error}") from None
        self.time = end
