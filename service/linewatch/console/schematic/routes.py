"""Turns columns and rows into coordinates: about one unit to a pipe across the page, and one to a row down it."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import accumulate, count, groupby
from statistics import median

from linewatch.console.schematic.graph import Edge, Part
from linewatch.console.schematic.rows import Rows

Point = tuple[float, float]

LINK_WIDTH = 0.6  # of a station, regulator or valve
_WIDEST_OFFSET = 0.4  # of an upright that would otherwise lie on another


@dataclass(frozen=True, slots=True)
class Route:
    """Both run from the element's `from` end. Distance along a pipe is spread evenly over `run`."""

    points: list[Point]
    run: list[Point]


@dataclass(frozen=True, slots=True)
class Drawing:
    nodes: dict[str, Point]
    routes: dict[str, Route]

    def points(self) -> list[Point]:
        return [*self.nodes.values(), *(point for route in self.routes.values() for point in route.points)]

    def redrawn(self, move: Callable[[list[Point]], list[Point]]) -> "Drawing":
        return Drawing(
            {node: move([point])[0] for node, point in self.nodes.items()},
            {name: Route(move(route.points), move(route.run)) for name, route in self.routes.items()},
        )


def draw(part: Part, column: Mapping[str, int], rows: Rows) -> Drawing:
    across = _column_positions(part, column)
    nodes = {node: (across[column[node]], float(rows.of_node[node])) for node in part.nodes}
    aside = _riser_offsets(part, column, rows)

    def route(edge: Edge) -> Route:
        (x1, y1), (x2, y2) = nodes[edge.start], nodes[edge.end]
        if edge.id in rows.of_edge:
            lane, inwards = float(rows.of_edge[edge.id]), min(abs(x2 - x1), 1.0) * (1 if x2 > x1 else -1)
            left = x1 + inwards * aside[edge.start] * (lane != y1)
            right = x2 - inwards * aside[edge.end] * (lane != y2)
            run = [(left, lane), (right, lane)]
        else:
            run = [(x1 + aside[edge], y1), (x1 + aside[edge], y2)]
        corners = [(x1, y1), (run[0][0], y1), *run, (run[1][0], y2), (x2, y2)]
        return Route([point for point, _ in groupby(corners)], run)

    return Drawing(nodes, {edge.id: route(edge) for edge in part.edges})


def _column_positions(part: Part, column: Mapping[str, int]) -> list[float]:
    """A longer pipe is drawn longer, but only a little, so that a short one stays readable."""
    usual = median([edge.length for edge in part.edges if edge.length] or [1.0])
    widths = [LINK_WIDTH] * max(column.values())
    for edge in part.edges:
        left, right = sorted((column[edge.start], column[edge.end]))
        if edge.length and right > left:
            share = min(max((edge.length / usual) ** 0.5, 0.8), 1.5) / (right - left)
            widths[left:right] = [max(width, share) for width in widths[left:right]]
    return [0.0, *accumulate(widths)]


def _riser_offsets(part: Part, column: Mapping[str, int], rows: Rows) -> dict[str | Edge, float]:
    """How far beside its column each node's upright, and each crossover, must stand to touch nothing else."""
    extents: dict[str | Edge, list[int]] = {node: [rows.of_node[node]] for node in part.nodes}
    for edge in part.edges:
        if edge.id in rows.of_edge:
            extents[edge.start].append(rows.of_edge[edge.id])
            extents[edge.end].append(rows.of_edge[edge.id])
        else:
            extents[edge] = [rows.of_node[edge.start], rows.of_node[edge.end]]

    tracks: dict[tuple[int, int], list[tuple[float, float]]] = defaultdict(list)
    for node in part.nodes:
        tracks[column[node], 0].append((rows.of_node[node], rows.of_node[node]))
    offsets = {}
    for owner, extent in sorted(
        extents.items(), key=lambda item: (isinstance(item[0], str), max(item[1]) - min(item[1]))
    ):
        own = [owner] if isinstance(owner, str) else [owner.start, owner.end]
        # An upright may touch its own nodes, so it stops just short of them.
        stops = {rows.of_node[node] for node in own}
        pieces = [
            (row + 0.1 * (row in stops), row + 1 - 0.1 * (row + 1 in stops)) for row in range(min(extent), max(extent))
        ]
        track = next(
            track
            for track in count()
            if not any(a <= high and low <= b for low, high in tracks[column[own[0]], track] for a, b in pieces)
        )
        tracks[column[own[0]], track] += pieces
        offsets[owner] = _WIDEST_OFFSET * track / (track + 2)
    return offsets
