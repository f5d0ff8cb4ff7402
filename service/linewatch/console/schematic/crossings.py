"""Counts the places where two routes of a drawing cross."""

from itertools import pairwise

import numpy as np

from linewatch.console.schematic.routes import Drawing

_TOUCHING = 1e-9


def crossings(drawing: Drawing) -> int:
    segments = [
        [complex(*start), complex(*end)] for route in drawing.routes.values() for start, end in pairwise(route.points)
    ]
    starts, ends = np.array(segments, dtype=complex).reshape(-1, 2).T
    count = 0
    for index, (start, end) in enumerate(segments):
        firsts, lasts = starts[:index], ends[:index]
        own, others = (end - start).conjugate(), (lasts - firsts).conj()
        # Two segments cross if the ends of each lie on opposite sides of the other.
        parts_them = (own * (firsts - start)).imag * (own * (lasts - start)).imag < -_TOUCHING
        is_parted = (others * (start - firsts)).imag * (others * (end - firsts)).imag < -_TOUCHING
        count += int((parts_them & is_parted).sum())
    return count
