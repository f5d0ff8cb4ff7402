"""How the gas's temperature depends on each pipe's ground temperature and heat transfer."""

import math

from linewatch.arrays import Floats, Ints, Records
from linewatch.compiled import kernel
from linewatch.physics.kernels.tables import LAYERS

_SOIL_FOLLOWING = 3  # layers, the wall included, that keep up with the gas over hours


@kernel
def carry_warmth(
    points: Records, faces: Records, segments: Records, links: Records, owners: Ints, warmth: Floats, step: float
) -> None:
    """One implicit upwind step. The first half of the columns is for the pipes' ground, the second for their transfer."""
    columns, junctions = warmth.shape[1], segments[0].first_cell
    for junction in range(junctions):
        points[junction].heat_weight, points[junction].heat_sum = 1e-9, 0.0
        if not math.isnan(points[junction].entry_temperature):
            points[junction].heat_weight += max(points[junction].supply, 0.0)
    # A junction's warmth is a running mean over the gas that arrives, by flow. `heat_sum` is 1 once it has begun.
    for index in range(len(faces)):
        face = faces[index]
        for side in range(2):
            source, target = (face.left, face.right) if side else (face.right, face.left)
            arriving = face.flow if side else -face.flow
            by_link = index >= len(faces) - len(links)
            if target < junctions and (arriving > 0 or not by_link):
                weight = max(arriving, 1e-3)
                kept = 0.0 if by_link and points[target].entry_by_link else 1.0
                before = points[target].heat_weight
                points[target].heat_weight += weight
                for k in range(columns):
                    earlier = warmth[target, k] * points[target].heat_sum
                    warmth[target, k] = (earlier * before + kept * weight * warmth[source, k]) / (before + weight)
                points[target].heat_sum = 1.0

    for number in range(len(segments)):
        segment = segments[number]
        first, last = segment.first_cell, segment.first_cell + segment.cells - 1
        shift, owner = segment.first_face - first, owners[number]
        loss = segment.heat_transfer * segment.heat_transfer_scale * math.pi * segment.diameter * segment.cell_length
        surroundings = 0.0
        for layer in range(_SOIL_FOLLOWING):
            surroundings += segment.capacity[layer] * segment.cell_length
        forwards = faces[first + shift].flow + faces[last + shift + 1].flow >= 0
        for count in range(segment.cells):
            cell = first + count if forwards else last - count
            point, face = points[cell], faces[cell + shift + (0 if forwards else 1)]
            upstream = face.left if forwards else face.right
            carried = max(face.flow if forwards else -face.flow, 0.0) * point.heat_capacity
            stored = (point.mass * point.heat_capacity + surroundings) / step
            total = stored + carried + loss + 1e-9
            for k in range(columns):
                warmth[cell, k] = (stored * warmth[cell, k] + carried * warmth[upstream, k]) / total
            warmth[cell, owner] += loss / total
            warmth[cell, columns // 2 + owner] += loss * (segment.ground_temperature - point.temperature) / total


@kernel
def warm_by(points: Records, segments: Records, warming: Floats, ground_warming: Floats) -> None:
    """Change the temperatures at the same pressures, as if they had always been so."""
    for index in range(len(points)):
        point = points[index]
        point.mass *= 1 - point.expansion * warming[index] / (point.temperature + warming[index] / 2)
        point.temperature += warming[index]
    for number in range(len(segments)):
        segment = segments[number]
        depth = 0.0
        for layer in range(LAYERS):
            for cell in range(segment.first_cell, segment.first_cell + segment.cells):
                points[cell].layers[layer] += warming[cell] + depth * (ground_warming[number] - warming[cell])
            depth += segment.resistance_share[layer]
