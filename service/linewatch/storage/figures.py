"""Results as outputs take them: the rows of one kind at one time."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from linewatch.monitor.results import ScanResult

Kind = Literal["inventory", "sensitivity", "calibration", "outlook"]
Value = float | str | bool | None


@dataclass(frozen=True, slots=True)
class Point:
    """One row of an InfluxDB measurement, less its time and the tags that every row has."""

    measurement: str
    tags: Mapping[str, str]
    fields: Mapping[str, Value]


@dataclass(frozen=True, slots=True)
class Figures:
    kind: Kind
    time: float
    rows: Sequence[Any]  # of `Inventory`, `Sensitivity` or `Calibration`; the outlook's are `Point`s


def figures_of(result: ScanResult) -> list[Figures]:
    every = (
        Figures("inventory", result.time, result.inventory),
        Figures("sensitivity", result.time, result.sensitivity),
        Figures("calibration", result.time, result.calibration),
    )
    return [figures for figures in every if figures.rows]
