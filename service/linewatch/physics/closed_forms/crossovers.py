"""What crossovers between parallel lines keep and cost (Aliyev, Yusifov and Alizade 2024).

The paper's (7) adds squared flows, so its retained share exceeds 1. These formulas add flows.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

from scipy.optimize import brentq, minimize_scalar

VALVES, CROSSOVERS = 8, 3  # at each of the paper's sites


def share_kept(lines: int, connected: int, gap: float) -> float:
    """Throughput between fixed end pressures, as a share of the usual, with `gap` of one line's length shut.

    `connected` of the equal lines, the broken one included, are joined at both ends of the gap.
    """
    bundle = connected / math.sqrt(1 + gap * (connected**2 / (connected - 1) ** 2 - 1))
    return (lines - connected + bundle) / lines


def yearly_cost(
    valve_capital: float,
    crossover_capital: float,
    valve_running: float,
    crossover_running: float,
    charge: float,
    valves: int = VALVES,
    crossovers: int = CROSSOVERS,
) -> float:
    """Z: a year's cost of one crossover site."""
    return valves * (charge * valve_capital + valve_running) + crossovers * (
        charge * crossover_capital + crossover_running
    )


def revenue_at_risk(flow: float, repair: float, price: float, failures: float, length: float, lines: int) -> float:
    """S: a year's revenue from one line's share of the flow while it is under repair.

    `flow` is in Sm3/s, `repair` in s, `price` per Sm3, and `failures` per metre and year.
    """
    return flow * repair * price * failures * length / lines


@dataclass(frozen=True)
class Economics:
    """Yearly sums against the spacing of crossovers, in metres."""

    length: float
    lines: int
    site_cost: float  # Z
    at_risk: float  # S
    kept: Callable[[float], float]  # the share of throughput kept at a spacing

    def cost(self, spacing: float) -> float:
        return self.length / spacing * self.site_cost

    def revenue_saved(self, spacing: float) -> float:
        """Beyond what the intact lines would carry with no crossover at all: (nφ − n + 1)·S for equal lines."""
        return self.lines * (self.kept(spacing) - self.kept(self.length)) * self.at_risk

    def net_benefit(self, spacing: float) -> float:
        return self.revenue_saved(spacing) - self.cost(spacing)

    def best_spacing(self) -> float | None:
        """Of greatest net benefit. None if no spacing pays."""
        bounds = math.log(self._closest), math.log(self.length)
        found = minimize_scalar(lambda log: -self.net_benefit(math.exp(log)), bounds=bounds, method="bounded")
        return math.exp(found.x) if found.fun < 0 else None

    def break_even_spacing(self) -> float | None:
        """The closest that still pays."""
        best = self.best_spacing()
        return None if best is None else self._closest_paying(self.net_benefit, best)

    def paper_break_even_spacing(self) -> float | None:
        """Where the cost meets φ·S, which credits the crossovers with gas that needs none."""
        return self._closest_paying(lambda spacing: self.kept(spacing) * self.at_risk - self.cost(spacing), self.length)

    @property
    def _closest(self) -> float:
        return self.length * 1e-6

    def _closest_paying(self, benefit: Callable[[float], float], widest: float) -> float | None:
        if benefit(widest) < 0:
            return None
        return self._closest if benefit(self._closest) >= 0 else float(brentq(benefit, self._closest, widest))
