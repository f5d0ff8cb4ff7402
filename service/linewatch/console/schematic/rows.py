"""Gives each node and edge a row. The longest line is laid first, then each loop and branch as near as it fits."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from linewatch.console.schematic.graph import Edge, Part

_CROSSING = 6.0  # rows of detour that are as bad as one crossing
_REACH = 12  # rows tried on each side, beyond which the first free one is taken


@dataclass(frozen=True, slots=True)
class Line:
    """Edges end to end, from left to right, to be laid in one row. Only its two ends may have been laid already."""

    nodes: list[str]
    edges: list[Edge]


class Rows:
    def __init__(self, part: Part, column: Mapping[str, int]) -> None:
        self.of_node: dict[str, int] = {}
        self.of_edge: dict[str, int] = {}  # upright edges have none
        self._column = column
        # By node: the edges that leave it to the right (+1), to the left (-1) and upright (0), with their far ends.
        self._leaving: dict[tuple[str, int], list[tuple[Edge, str]]] = defaultdict(list)
        for edge in part.edges:
            step = (column[edge.end] > column[edge.start]) - (column[edge.end] < column[edge.start])
            self._leaving[edge.start, step].append((edge, edge.end))
            self._leaving[edge.end, -step].append((edge, edge.start))
        self._reach: dict[str, int] = {}  # the last column that a line from this node can get to
        for node in sorted(part.nodes, key=lambda node: -column[node]):
            self._reach[node] = max((self._reach[far] for _, far in self._leaving[node, 1]), default=column[node])
        # By row and column: the node that is there, or whose pipe turns there; or None for a pipe passing through.
        self._taken: dict[tuple[int, int], str | None] = {}
        self._spanned: set[tuple[int, int]] = set()  # by row and the column to the left
        self._risers: dict[int, list[tuple[int, int, str]]] = defaultdict(list)  # by column: rows and node
        self._lay_all(min(part.nodes, key=lambda node: (column[node], -self._reach[node])))

    def _lay_all(self, first: str) -> None:
        waiting = [Line([first], [])]
        while waiting:
            seed = waiting.pop()
            if seed.edges[0].id in self.of_edge if seed.edges else seed.nodes[0] in self.of_node:
                continue
            line = self._extended(seed)
            self._lay(line, self._best_row(line))
            waiting += sorted(self._seeds_beside(line), key=self._urgency)

    def _seeds_beside(self, line: Line) -> list[Line]:
        seeds = []
        for node in line.nodes:
            seeds += [Line([node, far], [edge]) for edge, far in self._leaving[node, 1] if edge.id not in self.of_edge]
            seeds += [Line([far, node], [edge]) for edge, far in self._leaving[node, -1] if edge.id not in self.of_edge]
            seeds += [Line([far], []) for _, far in self._leaving[node, 0] if far not in self.of_node]
        return seeds[::-1]

    def _urgency(self, seed: Line) -> tuple[bool, int]:
        """Short loops lie closest, then longer ones, then branches from right to left, so that they nest."""
        line = self._extended(seed)
        first, last = line.nodes[0], line.nodes[-1]
        if not seed.edges or (first in self.of_node and last in self.of_node):
            return True, (self._column[first] - self._column[last] if seed.edges else 0)
        return False, self._column[first]

    def _extended(self, seed: Line) -> Line:
        nodes, edges = list(seed.nodes), list(seed.edges)
        while nodes[-1] not in self.of_node and (onward := self._leaving[nodes[-1], 1]):
            edge, far = max(onward, key=lambda way: (self._reach[way[1]], way[1] not in self.of_node))
            nodes.append(far)
            edges.append(edge)
        while nodes[0] not in self.of_node and (back := self._leaving[nodes[0], -1]):
            nodes.insert(0, back[0][1])
            edges.insert(0, back[0][0])
        return Line(nodes, edges)

    def _ties(self, line: Line) -> list[str]:
        """The nodes already laid that this line must be joined to."""
        across = [far for node in line.nodes if node not in self.of_node for _, far in self._leaving[node, 0]]
        return [node for node in (line.nodes[0], line.nodes[-1], *across) if node in self.of_node]

    def _columns(self, line: Line) -> range:
        return range(self._column[line.nodes[0]], self._column[line.nodes[-1]] + 1)

    def _best_row(self, line: Line) -> int:
        ties = self._ties(line)
        home = self.of_node[ties[0]] if ties else 0
        return min(self._free_rows(line, home), key=lambda row: self._cost(line, ties, row))

    def _free_rows(self, line: Line, home: int) -> Iterator[int]:
        columns = self._columns(line)
        ends = {columns[0]: line.nodes[0], columns[-1]: line.nodes[-1]}
        distance, found = 0, False
        while distance <= _REACH or not found:
            for row in home + distance, home - distance:
                crowded = any((row, column) in self._spanned for column in columns[:-1]) or any(
                    (row, column) in self._taken and self._taken[row, column] != ends.get(column, "")
                    for column in columns
                )
                if not crowded:
                    found = True
                    yield row
            distance += 1

    def _cost(self, line: Line, ties: list[str], row: int) -> float:
        crossings = sum(
            low < row < high and node not in ties
            for column in self._columns(line)
            for low, high, node in self._risers[column]
        )
        for node in ties:
            low, high = sorted((row, self.of_node[node]))
            crossings += sum(self._taken.get((each, self._column[node]), node) != node for each in range(low + 1, high))
        return _CROSSING * crossings + sum(abs(row - self.of_node[node]) for node in ties)

    def _lay(self, line: Line, row: int) -> None:
        for node in self._ties(line):
            low, high = sorted((row, self.of_node[node]))
            self._risers[self._column[node]].append((low, high, node))
        columns = self._columns(line)
        self._spanned.update((row, column) for column in columns[:-1])
        self._taken.update(dict.fromkeys((row, column) for column in columns))
        for node in line.nodes:
            self._taken[row, self._column[node]] = node
            self.of_node.setdefault(node, row)
        self.of_edge.update((edge.id, row) for edge in line.edges)
