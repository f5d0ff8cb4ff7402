"""Trials and thresholds, summed up. A leak that was missed counts as taking for ever, so it cannot flatter a median."""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from statistics import median
from typing import TypeVar

from scipy.special import gammaincinv

from linewatch.studies.assessment.results import Assessment, Threshold, Trial

Item = TypeVar("Item")
Key = TypeVar("Key", bound=Hashable)


@dataclass(frozen=True)
class Score:
    """How a set of leaks fared. Figures of place and rate are over those that were found, and NaN if none was."""

    tried: int
    found: int
    median_rate_kg_s: float
    median_time_s: float
    slowest_time_s: float
    right_pipe: int
    within_interval: int
    median_error_m: float  # a leak put in the wrong pipe is infinitely far off
    worst_error_m: float
    median_rate_error: float


@dataclass(frozen=True)
class Agreement:
    """Medians of the smallest leak caught, in kg/s. Infinity stands for none."""

    found_kg_s: float
    live_kg_s: float
    usual_flow_kg_s: float
    ratio: float  # found over live, where both are known


def score(trials: Sequence[Trial]) -> Score:
    found = [trial for trial in trials if trial.time_to_alarm_s is not None]
    times = [_or_never(trial.time_to_alarm_s) for trial in trials]
    errors = [_or_never(trial.location_error_m) for trial in found]
    return Score(
        tried=len(trials),
        found=len(found),
        median_rate_kg_s=_median(trial.rate_kg_s for trial in trials),
        median_time_s=_median(times),
        slowest_time_s=max(times, default=math.nan),
        right_pipe=sum(trial.right_pipe for trial in found),
        within_interval=sum(trial.within_interval for trial in found),
        median_error_m=_median(errors),
        worst_error_m=max(errors, default=math.nan),
        median_rate_error=_median(_or_never(trial.rate_error) for trial in found),
    )


def by_size(assessment: Assessment) -> dict[float, Score]:
    """With every instrument working, smallest first."""
    groups = grouped((trial for trial in assessment.trials if trial.loss is None), lambda trial: trial.size_percent)
    return {size: score(groups[size]) for size in sorted(groups)}


def by_condition(assessment: Assessment) -> dict[str, Score]:
    """The leak of typical size, under easier and harder conditions."""
    typical = [trial for trial in assessment.trials if trial.size_percent == assessment.plan.typical_size]
    losses = grouped(typical, lambda trial: trial.loss)
    groups = {"As recorded": losses[None]}
    times = sorted(grouped(losses[None], lambda trial: trial.onset).values(), key=lambda each: each[0].packing_kg_s)
    for words, trials in (("Steadiest time", times[0]), ("Least steady time", times[-1])) if len(times) > 1 else ():
        groups[words] = trials
    groups["Transmitter lost"] = losses.get("pressure", [])
    groups["Flow meter lost"] = losses.get("flow", [])
    return {label: score(trials) for label, trials in groups.items() if trials}


def agreement(thresholds: Sequence[Threshold]) -> Agreement:
    return Agreement(
        found_kg_s=_median(_or_never(each.found_kg_s) for each in thresholds),
        live_kg_s=_median(_or_never(each.live_kg_s) for each in thresholds),
        usual_flow_kg_s=_median(each.usual_flow_kg_s for each in thresholds),
        ratio=_median(each.found_kg_s / each.live_kg_s for each in thresholds if each.found_kg_s and each.live_kg_s),
    )


def most_false_alarms(count: int, watched: float, period: float) -> float:
    """The 95 % upper bound on the mean number in `period`, for a Poisson process seen `count` times in `watched`."""
    return float(gammaincinv(count + 1, 0.95)) * period / watched


def grouped(items: Iterable[Item], key: Callable[[Item], Key]) -> dict[Key, list[Item]]:
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return dict(groups)


def _or_never(value: float | None) -> float:
    return math.inf if value is None else value


def _median(values: Iterable[float]) -> float:
    known = list(values)
    return median(known) if known else math.nan
