"""What the report keeps of each alarm."""

from dataclasses import dataclass, field, replace

from linewatch.console.report.readings import View
from linewatch.console.report.trend import EvenSample
from linewatch.monitor.results import AlarmEvent


@dataclass
class Story:
    """An alarm from its raising to the end of the replay. Its events are held without their evidence."""

    first: AlarmEvent
    last: AlarmEvent
    rupture: AlarmEvent | None = None  # the first event of that kind
    cleared: float | None = None
    peak_rate: float | None = None
    detail: "Detail | None" = None

    def add(self, event: AlarmEvent) -> None:
        bare = replace(event, evidence=None) if event.evidence else event
        self.last = bare
        self.cleared = event.time if event.event == "cleared" else None
        if event.kind == "rupture" and self.rupture is None:
            self.rupture = bare
        if event.rate_kg_s is not None and event.rate_kg_s > (self.peak_rate or 0.0):
            self.peak_rate = event.rate_kg_s
        if self.detail is not None:
            self.detail.estimates.add(bare)
            if event.evidence is not None:
                self.detail.evidenced = event

    @property
    def kind(self) -> str:
        """The worst that it has been."""
        return "rupture" if self.rupture else self.last.kind


@dataclass
class Detail:
    """What a leak's own section of the report shows."""

    close_up: View
    estimates: EvenSample[AlarmEvent] = field(default_factory=EvenSample)
    evidenced: AlarmEvent | None = None  # the latest event that had evidence
