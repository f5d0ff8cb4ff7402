"""What a sudden change of off-take would do at each station before the station responds."""

import math
from collections.abc import Iterator
from typing import Literal

from linewatch.physics.closed_forms import part_load
from linewatch.physics.network import Place, Station
from linewatch.physics.resolution import WAVE_SPEED
from linewatch.physics.state import NetworkState
from linewatch.site.model import Site
from linewatch.studies.engine.ends import LEAST_FLOW
from linewatch.studies.engine.section import Section
from linewatch.studies.engine.swing import swing_grid
from linewatch.studies.layout import controlled_links, distances, lowest_suction, open_graph
from linewatch.studies.outlook.results import PressureMargin

Side = Literal["discharge", "suction"]


def pressure_margins(site: Site, state: NetworkState) -> tuple[PressureMargin, ...]:
    """Both sides of each station that runs and passes gas, for the change and response time that the site states."""
    return tuple(_margins(site, state))


def _margins(site: Site, state: NetworkState) -> Iterator[PressureMargin]:
    network = site.network
    graph = open_graph(network, state.open_valves)
    outflows = {node: -state.supplies.get(node, 0.0) for node in network.nodes}
    for name, link in controlled_links(network).items():
        outflows[link.start] += state.link_flows.get(name, 0.0)
    for name, station in network.stations.items():
        change = site.alarms.offtake_change * state.link_flows.get(name, 0.0)
        if not state.running.get(name, True) or change < LEAST_FLOW:
            continue
        sides: dict[Side, str] = {"discharge": station.end, "suction": station.start}
        for side, node in sides.items():
            zone = distances(graph, [node])
            # The nearest off-take that is large enough, or failing that the station's own connection.
            offtake = next((each for each in zone if each != station.start and outflows[each] >= change), node)
            if margin := _margin(site, state, station, side, zone, offtake, change):
                yield margin


def _margin(
    site: Site, state: NetworkState, station: Station, side: Side, zone: dict[str, float], offtake: str, change: float
) -> PressureMargin | None:
    network, response = site.network, site.alarms.station_response
    node, sign = (station.end, 1) if side == "discharge" else (station.start, -1)
    section = Section.around(network, state, node, reach=1.2 * WAVE_SPEED * response)
    if not section.network.pipes:
        return None
    now = state.pressures[node]
    changed = {name: flow + sign * change for name, flow in section.state.supplies.items() if name == offtake}
    cell_length, times = swing_grid(response)
    plant = section.plant(site.gas, section.scenario(changed), cell_length)
    pressures, failure = plant.record(times, lambda: plant.model.pressure(Place("node", node)))
    size = now - network.ambient_pressure if failure else max(0.0, float((sign * (pressures - now)).max()))
    if side == "discharge":
        pipes = section.network.pipes.values()
        adjoining = (pipe for pipe in pipes if min(zone.get(pipe.start, math.inf), zone.get(pipe.end, math.inf)) == 0)
        limit = min(filter(None, (pipe.max_pressure for pipe in adjoining)), default=None)
        regression = _regression(site, state, node, zone, offtake)
    else:
        limit, regression = lowest_suction(network, node), None
    left = None if limit is None else sign * (limit - now) - size
    return PressureMargin(station.id, side, offtake, change, response, now, size, regression, limit, left)


def _regression(site: Site, state: NetworkState, node: str, zone: dict[str, float], offtake: str) -> float | None:
    pressure, length = state.pressures[node], max(zone.values())
    if not part_load.regression_covers(pressure) or zone[offtake] >= length:
        return None
    volume = sum(pipe.volume for pipe in site.network.pipes.values() if pipe.start in zone)
    speed = site.gas.properties(pressure, state.temperatures[node]).sound_speed
    return part_load.overshoot(volume, pressure, zone[offtake] / length, speed, site.alarms.offtake_change)
