"""Where a zone's instruments sit on its mesh. None of this changes while the site file stands."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from linewatch.monitor.partition import Region
from linewatch.monitor.scales import capacities, is_large, scans_per_beat
from linewatch.physics.mesh import Mesh
from linewatch.physics.network import Place
from linewatch.site.model import Site

_CELL_LENGTH = 3500.0  # about as far as a wave goes in a beat
_MOST_CELLS = 3000  # in a site, up to the longest cell
_LONGEST_CELL = 10000.0
_MANY_PIPES = 12  # in one zone, which happens only where most junctions have no transmitter
_AT_THE_END = 200.0  # m: a meter this near a dead end measures what enters or leaves there


@dataclass(frozen=True)
class Exchange:
    """Gas that enters or leaves at a node, or passes a station or regulator. Junction -1 is the outside."""

    name: str  # its meter's tag, or else the node's or link's id
    start: int
    end: int
    capacity: float
    column: int = -1  # its meter's, if it has one
    sign: float = 1.0
    link: int = -1
    doubtful: bool = False  # a junction with no meter, where gas may or may not be drawn


class Wiring:
    """`column` counts within the zone's own `instruments`; `columns` gives their places among the site's."""

    def __init__(self, site: Site, region: Region) -> None:
        self.gas, self.region, self.network = site.gas, region, region.network
        self.beat = site.scan * scans_per_beat(site)
        self.is_of_large_site = is_large(site)
        self.delay = (self.beat - site.scan) / 2  # of a beat's mean reading behind its time
        self.capacities = capacities(self.network)
        self.columns = np.array(list(region.instruments), np.int64)
        self.instruments = list(region.instruments.values())
        self.tags = {instrument.tag: column for column, instrument in enumerate(self.instruments)}
        length = sum(pipe.length for pipe in site.network.pipes.values())
        self.cell_length = min(max(_CELL_LENGTH, length / _MOST_CELLS), _LONGEST_CELL)
        marks = [i.place for i in self.instruments if i.measures in ("pressure", "temperature", "flow")]
        self.mesh = Mesh(self.network, self.cell_length, marks)

        self.gauges = {c: self.mesh.junction_at(self.instruments[c].place) for c in self.measuring("pressure")}
        self.thermometers = {c: self.mesh.junction_at(self.instruments[c].place) for c in self.measuring("temperature")}
        self.valve_columns = {self.instruments[column].place.id: column for column in self.measuring("open")}
        self.running_columns = {self.instruments[column].place.id: column for column in self.measuring("running")}
        self.flow_checks = self.measuring("flow")  # meters that only compare; `_exchanges` takes out the others
        self.is_sparse = len(self.network.pipes) > _MANY_PIPES
        self.exchanges = self._exchanges()
        self.lookalikes = self._lookalikes()
        # The instruments that are this zone's to judge, and not a neighbour's.
        self.owned = [column for column in range(len(self.instruments)) if self._owns(column)]

    def _lookalikes(self) -> list[list[str]]:
        """Parallel lines with no instrument between their headers, among which a leak cannot be placed."""
        seen = {i.place.id for i in self.instruments if i.place.kind == "pipe" and i.measures in ("pressure", "flow")}
        lines: dict[frozenset[str], list[str]] = {}
        for pipe in self.network.pipes.values():
            if pipe.id not in seen:
                lines.setdefault(frozenset((pipe.start, pipe.end)), []).append(pipe.id)
        return [names for names in lines.values() if len(names) > 1]

    def measuring(self, *kinds: str) -> list[int]:
        return [column for column, instrument in enumerate(self.instruments) if instrument.measures in kinds]

    def _owns(self, column: int) -> bool:
        place = self.instruments[column].place
        if place.kind == "pipe":
            return place.id in self.region.core
        junction = self.mesh.places[self.mesh.junction_at(place)]
        return junction.id in (self.region.core if junction.kind == "pipe" else self.region.core_nodes)

    def capacity_at(self, place: Place) -> float:
        return self.capacities[Place(place.kind, place.id)]

    def _exchanges(self) -> list[Exchange]:
        network, mesh = self.network, self.mesh
        found = []
        for kind, links in (("station", network.stations), ("regulator", network.regulators)):
            for name in links:
                place = Place("station" if kind == "station" else "regulator", name)
                link, capacity = mesh.link_numbers[name], self.capacities[place]
                column = next((c for c in self.flow_checks if self.instruments[c].place == place), -1)
                if column >= 0:
                    self.flow_checks.remove(column)
                label = self.instruments[column].tag if column >= 0 else name
                found.append(Exchange(label, *mesh.link_ends[link], capacity, column, link=link))

        ends = [(pipe.start, pipe.end) for pipe in network.pipes.values()] + list(network.link_ends().values())
        degrees = Counter(node for pair in ends for node in pair)
        neighbours = {name: {other for pair in ends if name in pair for other in pair} - {name} for name in degrees}
        for name, junction in mesh.node_junctions.items():
            place = Place("node", name)
            signs = {
                column: 1.0 if self.instruments[column].measures == "supply" else -1.0
                for column in self.measuring("supply", "delivery")
                if self.instruments[column].place == place
            }
            declared = network.nodes[name].unmetered
            if not signs and degrees[name] == 1 and declared is None:
                signs = self._end_meter(name)
            capacity = self.capacities[place]
            for column, sign in signs.items():
                found.append(Exchange(self.instruments[column].tag, -1, junction, capacity, column, sign))
            if declared or (declared is None and not signs):
                interior = not declared and len(neighbours.get(name, ())) > 1
                found.append(Exchange(name, -1, junction, capacity, doubtful=interior))
        return found

    def _end_meter(self, node: str) -> dict[int, float]:
        for column in self.flow_checks:
            place = self.instruments[column].place
            if place.kind == "pipe":
                pipe = self.network.pipes[place.id]
                at_start = pipe.start == node and place.at <= _AT_THE_END
                if at_start or (pipe.end == node and place.at >= pipe.length - _AT_THE_END):
                    self.flow_checks.remove(column)
                    return {column: 1.0 if at_start else -1.0}
        return {}
