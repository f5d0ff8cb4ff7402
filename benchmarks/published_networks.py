"""Two published networks, GasLib-134 (Greece) and Kiuchi's, as site and scenario files.

They are read from the `.net` and `.ini` files of Himpe and Grundel's morgen, which this project does not ship.
The gas is taken as methane, and the instruments are invented: pressure and flow wherever gas enters or leaves,
and pressure on both sides of a station.
"""

from collections import Counter
from pathlib import Path
from typing import Any

import tomli_w

# The share of its published demands at which each is run. Kiuchi's cannot carry them all: node 14 runs out of pressure.
LOADS = {"GasLib134": 1.0, "Kiu94": 0.8}

Tables = dict[str, Any]


def write(folder: Path, name: str, load: float, out: Path, **top_level: str) -> tuple[Path, Path]:
    """Converts a network in `folder` into a site file and a scenario file in `out`."""
    site, scenario = _convert(folder, name, load)
    paths = out / f"{name}.toml", out / f"{name}-scenario.toml"
    for path, tables in zip(paths, (site | top_level, scenario), strict=True):
        path.write_text(tomli_w.dumps(tables), encoding="utf-8")
    return paths


def _convert(folder: Path, name: str, load: float) -> tuple[Tables, Tables]:
    lines = (folder / f"{name}.net").read_text().splitlines()
    edges = [line.strip().split(",") for line in lines if line.strip() and not line.startswith("#")]
    settings = dict(line.replace(" ", "").split("=") for line in (folder / f"{name}.ini").read_text().splitlines())
    starts, ends = Counter(edge[1] for edge in edges), Counter(edge[2] for edge in edges)
    nodes = sorted(starts | ends, key=int)
    supplies = [node for node in nodes if starts[node] == 1 and not ends[node]]
    demands = [node for node in nodes if ends[node] == 1 and not starts[node]]

    site: Tables = {
        "name": name,
        "scan": "30 s",
        "gas": {"composition": {"methane": 1.0}},
        "ambient": {"ground_temperature": f"{settings['T0']} degC"},
        "nodes": {node: {} for node in nodes},
        "pipes": {}, "stations": {}, "valves": {}, "instruments": {},
    }  # fmt: skip
    gauged = supplies + demands
    for kind, start, end, length, diameter, _, roughness in edges:
        link, joins = f"{kind}{start}-{end}", {"from": start, "to": end}
        if kind == "P":
            sizes = {"length": f"{length} m", "inner_diameter": f"{diameter} m", "roughness": f"{roughness} m"}
            site["pipes"][link] = joins | sizes
        elif kind == "C":
            site["stations"][link] = joins | {"control": {"discharge_pressure": f"{settings['cp']} bara"}}
            gauged += [start, end]
        else:
            site["valves"][link] = joins
    for node in gauged:
        site["instruments"][f"PT-{node}"] = {"measures": "pressure", "node": node, "unit": "bara"}
    for node in supplies + demands:
        measures = "supply" if node in supplies else "delivery"
        site["instruments"][f"FT-{node}"] = {"measures": measures, "node": node, "unit": "kg/s"}

    scenario: Tables = {"duration": f"{settings['tH']} s", "nodes": {}}
    schedules = ("up", supplies, "pressure", 1.0, "bara"), ("uq", demands, "delivery", load, "kg/s")
    for key, where, quantity, factor, unit in schedules:
        columns = zip(*(row.split(";") for row in settings[key].split("|")), strict=True)
        for node, values in zip(where, columns, strict=True):
            changes = zip(settings["ut"].split("|"), values, strict=True)
            entries = [[f"{time} s", f"{factor * float(value):g} {unit}"] for time, value in changes]
            scenario["nodes"][node] = {quantity: entries}
    return site, scenario
