"""Lays out a whole site: each connected part, folded and packed to fill a screen."""

from linewatch.console.schematic.columns import assign_columns
from linewatch.console.schematic.folding import Folding
from linewatch.console.schematic.graph import connected_parts
from linewatch.console.schematic.routes import Drawing, Point, draw
from linewatch.console.schematic.rows import Rows
from linewatch.physics.network import Network

_NARROWEST = 12.0  # units: anything shorter is never folded
_ROWS_PER_UNIT = 1.15  # the height over the width at which a drawing reads best in the page's panel
_PART_GAP = (1.0, 2.0)


def lay_out(network: Network) -> Drawing:
    """The top left corner is (0, 0). Every segment is level or upright."""
    drawings = []
    for part in connected_parts(network):
        column = assign_columns(part)
        drawings.append(draw(part, column, Rows(part, column)))

    longest = max(x for drawing in drawings for x, _ in drawing.nodes.values())
    widths = [max(longest, _NARROWEST) * 1.3**more for more in range(8 if len(drawings) > 8 else 1)]
    widths += [longest / bands + 1 for bands in range(2, min(int(longest / _NARROWEST + 1.5), 30))]
    width = min(widths, key=lambda width: _pack([Folding(drawing, width) for drawing in drawings], width)[1])

    parts = [Folding(drawing, width) for drawing in drawings]
    whole = Drawing({}, {})
    for folding, corner in zip(parts, _pack(parts, width)[0], strict=True):
        placed = _moved_to(folding.drawing(), corner)
        whole.nodes.update(placed.nodes)
        whole.routes.update(placed.routes)
    return whole


def _pack(parts: list[Folding], width: float) -> tuple[list[Point], float]:
    """Each part's corner when they are set like words in lines, and how large a screen that needs."""
    corners: list[Point] = []
    x = y = right = bottom = 0.0
    for part in parts:
        if x and (x + part.width > width or part.folded):
            x, y = 0.0, bottom + _PART_GAP[1]
        corners.append((x, y))
        right, bottom = max(right, x + part.width), max(bottom, y + part.height)
        x += width if part.folded else part.width + _PART_GAP[0]
    return corners, max(right, bottom / _ROWS_PER_UNIT)


def _moved_to(drawing: Drawing, corner: Point) -> Drawing:
    left, top = (min(values) for values in zip(*drawing.points(), strict=True))
    across, down = corner[0] - left, corner[1] - top
    return drawing.redrawn(lambda points: [(round(x + across, 4), round(y + down, 4)) for x, y in points])
