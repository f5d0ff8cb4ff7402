"""Folds a long drawing back and forth, as a long line is shown on a control room's wall."""

from bisect import bisect_right
from collections import defaultdict
from itertools import pairwise

from linewatch.console.schematic.routes import Drawing, Point

_PAST_NODE = 0.05  # a fold lies just after a column, before any upright beside it
_BAND_GAP = 1.6
_TURN, _TURN_STEP = 0.25, 0.12


class Folding:
    """Every second band is turned half round, so lines that do not cross before a fold do not cross in it."""

    def __init__(self, drawing: Drawing, width: float) -> None:
        self._drawing = drawing
        self._cuts: list[float] = []
        columns = sorted({x for x, _ in drawing.nodes.values()})
        for here, following in pairwise(columns):
            start = self._cuts[-1] if self._cuts else 0.0
            if following - start > width and here > start:
                self._cuts.append(here + _PAST_NODE)

        rows: dict[int, set[float]] = defaultdict(set)
        self._turning: dict[int, set[float]] = defaultdict(set)  # by cut, the rows that cross it
        for x, y in drawing.nodes.values():
            rows[self._band(x)].add(y)
        for route in drawing.routes.values():
            for (x1, y1), (x2, y2) in pairwise(route.points):
                first, last = sorted((self._band(x1), self._band(x2)))
                for band in range(first, last + 1):
                    rows[band].update((y1, y2))
                for cut in range(first, last):
                    self._turning[cut].add(y1)

        self._origins: list[Point] = []  # where each band puts the point (0, 0)
        top = 0.0
        for band in range(len(self._cuts) + 1):
            x = (
                self._place(band - 1, (self._cuts[band - 1], 0))[0] - _sign(band) * self._cuts[band - 1]
                if band
                else 0.0
            )
            self._origins.append((x, top - min(_sign(band) * row for row in rows[band])))
            top += max(rows[band]) - min(rows[band]) + _BAND_GAP
        self.folded = bool(self._cuts)
        self.height = top - _BAND_GAP
        self.width = max(right - left for left, right in pairwise([0.0, *self._cuts, columns[-1]]))

    def drawing(self) -> Drawing:
        return self._drawing.redrawn(self._fold)

    def _band(self, x: float) -> int:
        return bisect_right(self._cuts, x)

    def _place(self, band: int, point: Point) -> Point:
        x, y = self._origins[band]
        return x + _sign(band) * point[0], y + _sign(band) * point[1]

    def _fold(self, points: list[Point]) -> list[Point]:
        folded = [self._place(self._band(points[0][0]), points[0])]
        for (x1, y), end in pairwise(points):
            first, last = self._band(x1), self._band(end[0])
            turns = [corner for cut in range(min(first, last), max(first, last)) for corner in self._turn(cut, y)]
            folded += [*(turns if first < last else turns[::-1]), self._place(last, end)]
        return folded

    def _turn(self, cut: int, row: float) -> list[Point]:
        inner = sum(_sign(cut) * other > _sign(cut) * row for other in self._turning[cut])
        (x, above), (_, below) = (self._place(band, (self._cuts[cut], row)) for band in (cut, cut + 1))
        x += _sign(cut) * (_TURN + _TURN_STEP * inner)
        return [(x, above), (x, below)]


def _sign(band: int) -> int:
    return -1 if band % 2 else 1
