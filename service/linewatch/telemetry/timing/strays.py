"""Samples whose stamps are in doubt, held until the other tags bear them out or belie them."""

from collections.abc import Iterator
from dataclasses import dataclass
from statistics import median_low
from typing import NamedTuple

from linewatch.telemetry.timing.batches import Sample
from linewatch.telemetry.timing.pace import Pace

_KEPT_TO_TELL_THE_PACE = 12


class Stray(NamedTuple):
    sample: Sample
    ahead: bool  # far ahead of the other tags; or else well before its own tag's last sample
    received: float
    before: int  # the time of its tag's last sample in good order


@dataclass(frozen=True)
class Votes:
    """By column, the good readings that stray one way. It is false if there are none."""

    strays: dict[int, list[Stray]]

    def __bool__(self) -> bool:
        return bool(self.strays)

    @property
    def since(self) -> float:
        return min(each[0].received for each in self.strays.values())

    @property
    def until(self) -> float:
        return max(each[-1].received for each in self.strays.values())

    @property
    def first(self) -> int:
        return median_low(each[0].sample.time for each in self.strays.values())

    @property
    def last(self) -> int:
        return median_low(each[-1].sample.time for each in self.strays.values())

    @property
    def step_before(self) -> int:
        """When the sample before the earliest would have been, by the step from that to the next."""
        earliest, *others = sorted({stray.sample.time for each in self.strays.values() for stray in each})
        return earliest - (others[0] - earliest if others else 1)

    @property
    def in_real_time(self) -> bool:
        pace = Pace()
        for stray in max(self.strays.values(), key=len):
            pace.observe(stray.sample.time, stray.received, current=False)
        return pace.steady

    def lead_over(self, pace: Pace) -> int:
        return median_low(each[-1].sample.time - pace.present(each[-1].received) for each in self.strays.values())


class Strays(dict[int, list[Stray]]):
    """By column, in the order of arrival."""

    def every(self) -> Iterator[Stray]:
        return (stray for strays in self.values() for stray in strays)

    def votes(self, *, ahead: bool) -> Votes:
        """A bad status has no say: servers often stamp one by their own clock."""
        alike = {
            column: [stray for stray in strays if stray.ahead == ahead and stray.sample.good]
            for column, strays in self.items()
        }
        return Votes({column: strays for column, strays in alike.items() if strays})

    def thin_out(self) -> None:
        """Keeps a few of each tag's latest, a second apart."""
        for column, strays in self.items():
            self[column] = list({int(stray.received): stray for stray in strays}.values())[-_KEPT_TO_TELL_THE_PACE:]
