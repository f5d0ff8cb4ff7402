"""Reading many places of a model at once."""

from collections.abc import Iterable, Mapping

import numpy as np

from linewatch.arrays import Floats
from linewatch.physics.network import Place
from linewatch.physics.transient import TransientModel
from linewatch.site.model import Site

_SIGNS = {"pressure": 1.0, "temperature": 1.0, "flow": 1.0, "supply": 1.0, "delivery": -1.0}


class Probe:
    """Reads `pressure`, `temperature`, `flow`, or a node's `supply`, at fixed places."""

    def __init__(self, model: TransientModel, quantity: str, places: Iterable[Place]) -> None:
        locate = model.mesh.faces_at if quantity == "flow" else model.mesh.between
        spots = np.array([locate(place) for place in places]).reshape(-1, 3)
        self._before, self._after, self._share = spots[:, 0].astype(int), spots[:, 1].astype(int), spots[:, 2]
        self._values: Floats = (model.solver.faces if quantity == "flow" else model.solver.points)[quantity]
        self._shortfall: Floats | None = model.solver.points["shortfall"] if quantity == "supply" else None

    def __call__(self) -> Floats:
        values: Floats = self._values[self._before]
        if self._shortfall is not None:
            values += self._shortfall[self._before]
        else:
            values += self._share * (self._values[self._after] - values)
        return values


class InstrumentProbe:
    """Reads what each of a site's instruments would show, and 0 for a switch.

    `inlets` names, for a node whose gas comes or goes through another node of the model, that other node.
    """

    def __init__(self, site: Site, model: TransientModel, inlets: Mapping[str, str] | None = None) -> None:
        self._count, self._probes = len(site.instruments), []
        for measures, sign in _SIGNS.items():
            if columns := [column for column, each in enumerate(site.instruments) if each.measures == measures]:
                quantity, places = measures, [site.instruments[column].place for column in columns]
                if measures in ("supply", "delivery"):
                    quantity, places = "supply", at_nodes((inlets or {}).get(at.id, at.id) for at in places)
                self._probes.append((np.array(columns), sign, Probe(model, quantity, places)))

    def __call__(self) -> Floats:
        values = np.zeros(self._count)
        for columns, sign, probe in self._probes:
            values[columns] = sign * probe() + 0.0  # adding zero turns -0.0 into 0.0
        return values


class PipeProbe:
    """Reads figures of whole pipes, in the order of the network's pipes."""

    def __init__(self, model: TransientModel) -> None:
        self._solver = model.solver
        points = [model.mesh.along(pipe)[0] for pipe in model.network.pipes]
        self._points = np.concatenate(points)
        self._first_points = np.cumsum([0, *map(len, points[:-1])])
        self._first_segments = [model.mesh.pipe_segments[pipe].start for pipe in model.network.pipes]

    def highest_pressures(self) -> Floats:
        return np.maximum.reduceat(self._solver.points["pressure"][self._points], self._first_points)

    def masses(self) -> Floats:
        return np.add.reduceat(self._solver.segment_masses(), self._first_segments)


def at_nodes(nodes: Iterable[str]) -> list[Place]:
    return [Place("node", node) for node in nodes]


def first_reaching(times: Floats, values: Floats, limit: float) -> float | None:
    """When `values` first rise to `limit`, interpolated. None if they never do."""
    reached = np.flatnonzero(values >= limit)
    if not len(reached):
        return None
    pair = slice(max(reached[0] - 1, 0), reached[0] + 1)
    return float(np.interp(limit, values[pair], times[pair]))
