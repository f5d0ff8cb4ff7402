"""The rule behind the model: a large loss of pressure that nothing explains is a rupture.

It needs only the transmitters, so it works when the flow meters or the model are down.
"""

import math
from collections import deque
from collections.abc import Callable

import numpy as np

from linewatch.arrays import Floats
from linewatch.monitor.alarming.incidents import Incident, Incidents
from linewatch.monitor.alarming.ledger import Ledger
from linewatch.monitor.partition import link_ends
from linewatch.monitor.results import Candidate
from linewatch.monitor.scales import SWITCH_KINDS
from linewatch.physics.network import Place
from linewatch.site.model import Site
from linewatch.times import HOUR, MINUTE

_SAMPLE_EVERY = 30.0
_AFTER_A_MOVE = 3.0  # windows: how long a trip or a valve move goes on explaining a loss
_REACH = 2  # pipes
_ONE_JUMP = 0.7  # of the loss
_QUIET_FOR = HOUR
_UPDATE_EVERY = 5 * MINUTE


class PressureLoss:
    def __init__(self, site: Site, incidents: Incidents, ledger: Ledger) -> None:
        self._site, self._incidents, self._ledger = site, incidents, ledger
        kinds = [instrument.measures for instrument in site.instruments]
        self._gauges = np.flatnonzero([kind == "pressure" for kind in kinds])
        self._switches = np.flatnonzero([kind in SWITCH_KINDS for kind in kinds])
        self._samples: deque[tuple[float, Floats]] = deque()
        self._sampled = -math.inf
        self._floors: Floats = np.zeros(len(self._gauges))
        self._states: Floats = np.full(len(self._switches), math.nan)
        self._moved: dict[int, float] = {}  # when each switch last changed, by column
        self._below = False
        self._raised: list[tuple[Incident, float]] = []  # with when the loss was last seen

    def check(self, time: float, readings: Floats, is_accounted_for: Callable[[str], bool]) -> None:
        """`is_accounted_for` says whether the model is watching a pipe with every flow in and out of it metered."""
        pressures = readings.take(self._gauges)
        if time >= self._sampled + _SAMPLE_EVERY:
            self._sample(time, pressures, readings.take(self._switches))
            self._attend(time)
        # It must hold for two beats, so that no single reading can raise it.
        low = pressures < self._floors
        was_below, self._below = self._below, bool(low.any())
        if was_below and self._below:
            self._note_moves(time, readings.take(self._switches))
            for gauge in sorted(np.flatnonzero(low).tolist(), key=lambda g: pressures[g] / self._floors[g]):
                self._consider(gauge, time, pressures, is_accounted_for)

    def _sample(self, time: float, pressures: Floats, states: Floats) -> None:
        rules = self._site.alarms
        self._sampled = time
        self._note_moves(time, states)
        self._samples.append((time, np.where(pressures < math.inf, pressures, 0.0)))
        while self._samples[0][0] < time - max(rules.pressure_loss_window, 1.5 * self._site.scan):
            self._samples.popleft()
        highest = np.maximum.reduce([sample for _, sample in self._samples])
        self._floors = highest - rules.pressure_loss_fraction * (highest - self._site.network.ambient_pressure)

    def _note_moves(self, time: float, states: Floats) -> None:
        for column in self._switches[np.abs(states - self._states) > 0.5].tolist():
            self._moved[column] = time
        self._states = states

    def _consider(self, gauge: int, time: float, pressures: Floats, is_accounted_for: Callable[[str], bool]) -> None:
        instrument = self._site.instruments[self._gauges[gauge]]
        beside = self._pipes_near(instrument.place, 0)
        near = self._pipes_near(instrument.place, _REACH)
        if known := [incident for incident in self._incidents.open if incident.pipes & near]:
            self._raised = [(incident, time if incident in known else seen) for incident, seen in self._raised]
            return
        if not beside or all(map(is_accounted_for, beside)) or self._is_explained(gauge, near, time, pressures):
            return
        incident = self._incidents.begin(time, set(near))
        incident.rupture = incident.by_pressure_loss = True
        incident.announced = time
        self._raised.append((incident, time))
        history = np.array([sample[gauge] for _, sample in self._samples])
        onset = self._samples[int(np.flatnonzero(history >= 0.995 * history.max())[-1])][0]
        pipes = [self._site.network.pipes[name] for name in sorted(beside)]
        places = [
            instrument.place.at
            if instrument.place.kind == "pipe"
            else pipe.length * (pipe.start != instrument.place.id)
            for pipe in pipes
        ]
        share = 100 * self._site.alarms.pressure_loss_fraction
        self._ledger.announce(
            incident.cause, time, "rupture", "critical",
            f"The pressure at {instrument.tag} fell by over {share:g} % with no trip or valve move to explain it:"
            f" treat it as a rupture on {' or '.join(pipe.id for pipe in pipes)}, and isolate the section now.",
            pipe=pipes[0].id, position_m=places[0], position_low_m=0.0, position_high_m=pipes[0].length, onset=onset,
            candidates=tuple(Candidate(1 / len(pipes), pipe.id, at) for pipe, at in zip(pipes, places, strict=True)),
        )  # fmt: skip

    def _is_explained(self, gauge: int, near: set[str], time: float, pressures: Floats) -> bool:
        site = self._site
        since = time - _AFTER_A_MOVE * site.alarms.pressure_loss_window
        moves = (site.instruments[column].place for column, moved in self._moved.items() if moved >= since)
        if any(self._pipes_near(place, 0) & near for place in moves):
            return True
        history = np.array([sample for _, sample in self._samples] + [np.where(pressures < math.inf, pressures, 0.0)])
        changes = np.where((history[0] > 0) & (history[-1] > 0), history[-1] - history[0], 0.0)
        loss = history[:, gauge].max() - history[-1, gauge]
        # A station or valve that stops passing gas, with no status to say so, raises the pressure on its other side.
        places = [site.instruments[column].place for column in self._gauges]
        for ends in link_ends(site.network).values():
            sides = [[g for g, place in enumerate(places) if place == Place("node", node)] for node in ends]
            for falling, rising in (sides, sides[::-1]):
                is_near = any(self._pipes_near(places[g], 0) & near and changes[g] < -0.3 * loss for g in falling)
                if is_near and any(changes[g] > 0.1 * loss for g in rising):
                    return True
        # One jump and then no more, with no other transmitter falling, is the transmitter's own.
        falls = -np.diff(history[:, gauge])
        others = [changes[g] for g, place in enumerate(places) if g != gauge and self._pipes_near(place, 0) & near]
        return bool(falls.max() > _ONE_JUMP * loss and min(others, default=0.0) > -0.2 * loss)

    def _attend(self, time: float) -> None:
        """Keep this rule's alarms up to date until the model takes them over or the pressure holds."""
        for incident, seen in list(self._raised):
            if incident.sightings:
                incident.by_pressure_loss = False
                self._raised.remove((incident, seen))
            elif time > seen + _QUIET_FOR:
                self._raised.remove((incident, seen))
                self._incidents.end(incident, time, "The pressure has stopped falling.")
            elif time + max(_SAMPLE_EVERY, self._site.scan) > incident.announced + _UPDATE_EVERY:
                incident.announced = time
                self._ledger.repeat(incident.cause, time)

    def _pipes_near(self, place: Place, reach: int) -> set[str]:
        network = self._site.network
        links = link_ends(network)
        valve = network.valves.get(place.id) if place.kind == "valve" else None
        on_pipe = place.id if place.kind == "pipe" else valve.pipe if valve else None
        nodes = set() if on_pipe else {place.id} if place.kind == "node" else set(links[place.id])
        pipes = {on_pipe} if on_pipe else {p.id for p in network.pipes.values() if {p.start, p.end} & nodes}
        for _ in range(reach):
            nodes |= {node for name in pipes for node in (network.pipes[name].start, network.pipes[name].end)}
            nodes |= {node for ends in links.values() if nodes & set(ends) for node in ends}
            pipes |= {pipe.id for pipe in network.pipes.values() if {pipe.start, pipe.end} & nodes}
        return pipes
