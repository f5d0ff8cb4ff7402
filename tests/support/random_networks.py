"""Networks drawn at random, with their instruments, scan and way of operating."""

import math

import numpy as np

from tests.support.networks import Line, at, demand, gauge, pipe, set_points, site_of, warm

_SCANS = (5, 10, 10, 20, 30, 60, 120)
_BORES = (200, 300, 400, 500, 600, 750, 900, 1000, 1200, 1400)
_DENSITY, _DARCY = 45.0, 0.011


def random_line(seed, most_pipes=14):
    """A tree fed from its root, at times with a loop. It may be busy or nearly idle, and well or thinly gauged."""
    random = np.random.default_rng([seed, 77])
    count = int(random.integers(1, most_pipes + 1))
    parents = [int(random.integers(max(0, node - 3), node)) for node in range(1, count + 1)]
    leaves = set(range(1, count + 1)) - set(parents)
    draws = {n: random.lognormal(3.2, 0.8) for n in range(1, count + 1) if n in leaves or random.random() < 0.3}
    through = dict.fromkeys(range(count + 1), 0.0) | draws
    for node in range(count, 0, -1):
        through[parents[node - 1]] += through[node]

    pressure, busy = random.uniform(50e5, 85e5), random.uniform(100, 350)
    pipes, drops = {}, {0: 0.0}
    for node, parent in enumerate(parents, 1):
        wanted = 1e3 * math.sqrt(4 * through[node] / (math.pi * busy * random.uniform(0.5, 1.2)))
        bore, km = min(_BORES, key=lambda mm: abs(mm - wanted)), round(random.uniform(8, 90 if count < 6 else 50))
        flux = through[node] / (math.pi * (bore / 2e3) ** 2)
        drops[node] = drops[parent] + _DARCY * km * 1e6 / bore * flux**2 / (2 * _DENSITY)
        ends = (parent, node) if random.random() < 0.8 else (node, parent)
        pipes[f"p{node}"] = pipe(*(f"n{end}" for end in ends), km, bore)
    if count > 3 and random.random() < 0.4:
        start, end = random.choice(count + 1, 2, replace=False)
        pipes["loop"] = pipe(f"n{start}", f"n{end}", round(random.uniform(20, 70)), 400)
    load = min(1.0, math.sqrt(0.22 * pressure / max(drops.values())))

    instruments, gauged = at("n0", "pressure", "temperature", "supply"), random.choice([0.0, 0.5, 1.0])
    for node in range(1, count + 1):
        kinds = ["pressure"] * bool(node in leaves or random.random() < gauged) + ["delivery"] * (node in draws)
        instruments |= at(f"n{node}", *kinds, *["temperature"] * bool(node in leaves and random.random() < 0.7))
    for name, line in pipes.items():
        km = int(line["length"].split()[0])
        if km > 40 and random.random() < gauged / 2:
            instruments[f"P-{name}"] = gauge("pressure", pipe=name, at=f"{km // 2} km")
    nodes = {f"n{node}": {"elevation": f"{random.uniform(0, 250):.0f} m"} for node in range(count + 1)}

    def operate(random, duration):
        return {
            "pressures": {"n0": set_points(random, pressure, duration)},
            "temperatures": {"n0": warm(random.uniform(285, 308))},
            "deliveries": {f"n{node}": demand(random, load * draw, duration) for node, draw in draws.items()},
        }

    site = site_of(int(random.choice(_SCANS)), nodes, pipes=pipes, instruments=instruments)
    return Line(site, operate, load * through[0])
