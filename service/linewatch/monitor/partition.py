"""Cutting a site into zones, so that cost grows in step with its size.

A model held at a measured pressure needs nothing from beyond it, so a zone that ends at transmitters stands alone.
Each zone reports on its core, and also follows the pipes around the core, whose flows close the balance at its edge.
"""

from collections import defaultdict, deque
from dataclasses import dataclass, replace

from linewatch.monitor.groups import group_numbers
from linewatch.physics.network import Network
from linewatch.site.model import Site

_WHOLE = 14  # pipes: a network up to this size is one zone
_CORE = 7


@dataclass(frozen=True)
class Region:
    network: Network  # the core and its surroundings. Where pipes lead on from a node, it is unmetered
    core: tuple[str, ...]  # pipes
    core_nodes: frozenset[str]
    edge: frozenset[str]  # the nodes that pipes lead on from


def link_ends(network: Network) -> dict[str, tuple[str, str]]:
    """The nodes of each station, regulator, and valve between two nodes."""
    links = (*network.stations.values(), *network.regulators.values(), *network.valves.values())
    return {link.id: (link.start, link.end) for link in links if link.start is not None and link.end is not None}


def regions(site: Site) -> list[Region]:
    network = site.network
    hubs = group_numbers(network.nodes, link_ends(network).values())
    gauged = {i.place.id for i in site.instruments if i.measures == "pressure" and i.place.kind == "node"}
    pipes_at: dict[int, list[str]] = defaultdict(list)
    uncut = set()
    for pipe in network.pipes.values():
        for node in (pipe.start, pipe.end):
            pipes_at[hubs[node]].append(pipe.id)
            if node not in gauged:
                uncut.add(hubs[node])
    touching = [(pipes[0], pipe, hub) for hub, pipes in pipes_at.items() for pipe in pipes]
    blocks = _members(group_numbers(network.pipes, [(one, other) for one, other, hub in touching if hub in uncut]))
    wholes = _members(group_numbers(network.pipes, [(one, other) for one, other, _ in touching]))

    def around(pipes: list[str]) -> list[str]:
        ends = (node for name in pipes for node in (network.pipes[name].start, network.pipes[name].end))
        return list(dict.fromkeys(pipe for node in ends for near in pipes_at[hubs[node]] for pipe in blocks[near]))

    found: list[Region] = []
    placed: set[str] = set()
    claimed: set[int] = set()
    for seed in network.pipes:
        if seed in placed:
            continue
        core = list(wholes[seed]) if len(wholes[seed]) <= _WHOLE else []
        waiting = deque([seed])
        while waiting and len(core) < _CORE:
            pipe = waiting.popleft()
            if pipe not in placed and pipe not in core:
                core += blocks[pipe]
                waiting += around(blocks[pipe])
        placed.update(core)
        own_hubs = {hubs[node] for name in core for node in (network.pipes[name].start, network.pipes[name].end)}
        core_nodes = frozenset(node for node, hub in hubs.items() if hub in own_hubs - claimed)
        claimed |= own_hubs
        found.append(_region(network, hubs, set(around(core)), tuple(core), core_nodes))
    return found


def _members(groups: dict[str, int]) -> dict[str, list[str]]:
    by_number = defaultdict(list)
    for member, number in groups.items():
        by_number[number].append(member)
    return {member: by_number[number] for member, number in groups.items()}


def _region(
    network: Network, hubs: dict[str, int], names: set[str], core: tuple[str, ...], core_nodes: frozenset[str]
) -> Region:
    pipes = {name: pipe for name, pipe in network.pipes.items() if name in names}
    reached = {hubs[node] for pipe in pipes.values() for node in (pipe.start, pipe.end)}
    beyond = {node for name, pipe in network.pipes.items() if name not in names for node in (pipe.start, pipe.end)}
    nodes = {
        name: replace(node, unmetered=True) if name in beyond else node
        for name, node in network.nodes.items()
        if hubs[name] in reached
    }
    part = replace(
        network,
        nodes=nodes,
        pipes=pipes,
        stations={name: link for name, link in network.stations.items() if link.start in nodes},
        regulators={name: link for name, link in network.regulators.items() if link.start in nodes},
        valves={name: valve for name, valve in network.valves.items() if valve.start in nodes or valve.pipe in pipes},
    )
    return Region(part, core, core_nodes, frozenset(beyond & nodes.keys()))
