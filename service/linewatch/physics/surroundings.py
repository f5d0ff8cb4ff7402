"""The wall and soil around a pipe, as a chain of heat stores."""

import math

import numpy as np

from linewatch.arrays import Floats
from linewatch.physics.network import Pipe

STEEL_HEAT_CAPACITY = 3.7e6  # J/m3/K
SOIL_HEAT_CAPACITY = 2.2e6  # J/m3/K, moist
SOIL_CONDUCTIVITY = 1.5  # W/m/K
USUAL_WALL = 0.016  # of the bore: X70 steel at 8 MPa

# The soil rings' outer edges, as shares of the resistance to undisturbed ground. Thin inner rings follow
# changes over minutes, and thick outer ones changes over days.
_RING_EDGES = np.array([0.0, 0.02, 0.08, 0.25, 0.7])
_DEEPEST = 2.5  # ln(outer radius / bore radius); a better insulated pipe owes it to its coating


def heat_stores(pipe: Pipe) -> tuple[Floats, Floats]:
    """Each layer's heat capacity per metre of pipe, and the share of the thermal resistance just outside it."""
    wall = pipe.wall_thickness or USUAL_WALL * pipe.diameter
    radius = pipe.diameter / 2 + wall
    depth = min(2 * SOIL_CONDUCTIVITY / (max(pipe.heat_transfer, 1e-6) * pipe.diameter), _DEEPEST)
    rings = math.pi * np.diff((radius * np.exp(depth * _RING_EDGES)) ** 2) * SOIL_HEAT_CAPACITY
    steel = math.pi * (pipe.diameter + wall) * wall * STEEL_HEAT_CAPACITY
    middles = (_RING_EDGES[1:] + _RING_EDGES[:-1]) / 2
    return np.array([steel, *rings]), np.diff([0.0, *middles, 1.0])
