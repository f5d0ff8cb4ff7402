"""Carrying what a tracker knows into the tables of another layout."""

from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from linewatch.monitor.tracking.layout import Layout

if TYPE_CHECKING:
    from linewatch.monitor.tracking.tracker import Tracker


def inherit(new: "Tracker", old: "Tracker") -> None:
    here, there = _matches(new.unknowns.keys, old.unknowns.keys)
    new.estimate[here] = old.estimate[there]
    new.covariance[np.ix_(here, here)] = old.covariance[np.ix_(there, there)]
    for name in ("applied", "scale", "drift", "drift_variance"):
        new.states[name][here] = old.states[name][there]
    rows, old_rows = _matches(_row_keys(new.layout), _row_keys(old.unknowns.layout))
    new.matrix[np.ix_(rows, here)] = old.matrix[np.ix_(old_rows, there)] * (new.states["source"][here] >= 0)
    new.matrix[np.arange(len(new.rows)), new.rows["error_state"]] = 1.0
    for name in ("slow_packing", "surge", "activity", "churn", "shock", "unsettled", "excess"):
        new.rows[name][rows] = old.rows[name][old_rows]
    here, there = _matches(new.layout.meter_names, old.unknowns.layout.meter_names)
    for name in ("reading", "flow", "level", "known"):
        new.meters[name][here] = old.meters[name][there]
    here, there = _matches(new.gauges["column"].tolist(), old.gauges["column"].tolist())
    for name in ("reading", "trend"):
        new.gauges[name][here] = old.gauges[name][there]


def _matches(new: Sequence[Hashable], old: Sequence[Hashable]) -> tuple[list[int], list[int]]:
    """The places in each list of what both hold."""
    places = {name: index for index, name in enumerate(old)}
    here = [index for index, name in enumerate(new) if name in places]
    return here, [places[new[index]] for index in here]


def _row_keys(layout: Layout) -> list[Hashable]:
    return list(zip(layout.row_names, layout.rows["kind"].tolist(), layout.rows["junction"].tolist(), strict=True))
