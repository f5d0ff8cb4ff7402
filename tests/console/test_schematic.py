"""Laying out networks."""

import math
from itertools import combinations

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.grids import Grid
from linewatch.console.schematic.crossings import crossings
from linewatch.console.schematic.layout import lay_out
from linewatch.console.schematic.routes import Drawing, Route
from linewatch.physics.network import Network, Node, Pipe, Station, Valve
from linewatch.site.loading import load_site
from tests.support.alarms import TWIN


def network_of(links):
    """Each link is a kind and two nodes."""
    named = [(kind, f"{kind}{number}", f"n{start}", f"n{end}") for number, (kind, start, end) in enumerate(links)]
    return Network(
        nodes={node: Node(node) for link in named for node in link[2:]},
        pipes={
            name: Pipe(name, *ends, 10.0 ** (len(name) % 3 + 3), 0.8) for kind, name, *ends in named if kind == "pipe"
        },
        stations={name: Station(name, *ends) for kind, name, *ends in named if kind == "station"},
        valves={name: Valve(name, *ends, normally_open=False) for kind, name, *ends in named if kind == "valve"},
    )


def closest_nodes(drawing):
    return min(math.dist(*pair) for pair in combinations(drawing.nodes.values(), 2))


def test_crossings_are_counted_and_junctions_are_not():
    lines = [[(0, 1), (2, 1)], [(1, 0), (1, 2)], [(2, 1), (2, 2)], [(0, 0), (0, 2)]]
    assert crossings(Drawing({}, {str(points): Route(points, points) for points in lines})) == 1


@pytest.mark.parametrize("name", ["single", "twin", "chain", "three-lines"])
def test_the_examples_run_from_left_to_right_and_never_cross(name):
    network = load_site(TWIN.with_stem(name)).network
    drawing = lay_out(network)
    assert crossings(drawing) == 0
    assert all(drawing.nodes[pipe.start][0] < drawing.nodes[pipe.end][0] for pipe in network.pipes.values())


HUNDRED_PIPES = {
    "a chain": lambda: network_of([("pipe", node, node + 1) for node in range(100)]),
    "twin lines": lambda: network_of([("pipe", node, node + 1) for node in range(50)] * 2),
    "a trunk with spurs": lambda: network_of([("pipe", node, node + step) for node in range(50) for step in (1, 100)]),
    "separate lines": lambda: network_of([("pipe", node, node + 1) for node in range(125) if node % 5]),
    "a mesh": lambda: Grid(100).site.network,
}


@pytest.mark.parametrize("make", HUNDRED_PIPES.values(), ids=HUNDRED_PIPES)
def test_a_hundred_pipes_fit_one_screen(make):
    drawing = lay_out(make())
    width, height = (max(values) for values in zip(*drawing.points(), strict=True))
    on_screen = drawing.redrawn(lambda points: [(900 * x / width, 560 * y / height) for x, y in points])
    assert closest_nodes(on_screen) > 12  # pixels
    assert crossings(drawing) <= 2


NODE = st.integers(0, 14)
LINK = st.tuples(st.sampled_from(["pipe", "pipe", "pipe", "station", "valve"]), NODE, NODE)


@settings(max_examples=80)
@given(st.lists(LINK.filter(lambda link: link[1] != link[2]), min_size=1, max_size=30))
def test_any_network_is_drawn_whole_and_joined_up(links):
    network = network_of(links)
    drawing = lay_out(network)
    assert closest_nodes(drawing) > 0
    assert all(0 <= value < 1000 for point in drawing.points() for value in point)
    for link in *network.pipes.values(), *network.stations.values(), *network.valves.values():
        points = drawing.routes[link.id].points
        assert (points[0], points[-1]) == (drawing.nodes[link.start], drawing.nodes[link.end])
