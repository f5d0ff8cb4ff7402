"""The report's charts."""

from dataclasses import dataclass

import numpy as np

from linewatch.arrays import Floats
from linewatch.charts.chart import BLUE, GREY, ORANGE, RED, Axis, Band, Chart, Line, Mark, Numbers, Rule, Span
from linewatch.charts.shapes import floats
from linewatch.charts.svg import PALETTE
from linewatch.console.display import Display, Quantity
from linewatch.console.report.collector import INVENTORY, STEADY, UNCERTAINTY, K, ReportCollector
from linewatch.console.report.readings import View
from linewatch.console.report.stories import Story
from linewatch.console.report.witnesses import FLOWS
from linewatch.monitor.results import LEAK_KINDS, AlarmEvent, Evidence

MOST_TRACES = 4
MOST_PIPES = 4

_HEIGHT = 200


@dataclass(frozen=True)
class Figures:
    collected: ReportCollector
    display: Display

    def inventory(self) -> list[Chart]:
        trend = self.collected.total
        times, held, spread = trend.times, trend.mean(INVENTORY), trend.mean(UNCERTAINTY)
        if not np.isfinite(held).any():
            return []
        low, high = self._shown("inventory", held - spread), self._shown("inventory", held + spread)
        gas: list[Mark] = [
            Line("Inventory", times, self._shown("inventory", held), BLUE),
            Band("95 % interval", times, low, high, BLUE),
            Line("Steady counterpart", times, self._shown("inventory", trend.mean(STEADY)), ORANGE, True, width=1.2),
        ]
        k: list[Mark] = [
            Band("", times, trend.low(K), trend.high(K), BLUE),
            Line("", times, trend.mean(K), BLUE, width=1.2),
            Rule("", y=1.0),
        ]
        return [
            self._in_time("Gas in the whole site", self._axis("inventory"), [*self._leak_spans(), *gas], 240),
            self._in_time("Nonstationary correction k", Axis("k"), k, 160),
        ]

    def overview(self) -> list[Chart]:
        return self._readings(self.collected.overview, "", self._leak_spans())

    def close_up(self, story: Story) -> list[Chart]:
        assert story.detail is not None
        moments: list[Mark] = [Rule("Alarm", x=story.first.time, colour=RED)]
        view, onset = story.detail.close_up, story.last.onset
        if onset is not None and onset >= view.start:
            moments.insert(0, Rule("Estimated onset", x=onset))
        return self._readings(view, " near the leak", moments)

    def residuals(self, evidence: Evidence, story: Story) -> list[Chart]:
        """A chart for each of the instruments at which the leak shows most."""
        times, unit = floats(evidence.times), self.display.units["flow"]
        traces = sorted(evidence.traces, key=lambda trace: -np.nansum(np.abs(trace.signature)))[:MOST_TRACES]
        alarm = [Rule("Alarm", x=story.first.time, colour=RED)] if (times <= story.first.time).any() else []
        charts = []
        for trace in traces:
            measured, predicted = self._shown("flow", trace.measured), self._shown("flow", trace.predicted)
            flows = [
                Line("Measured", times, measured, BLUE, width=1.2),
                Line("Tight line", times, predicted, GREY, True),
            ]
            match = [
                Line("Difference", times, measured - predicted, BLUE, width=1.2),
                Line("Matched leak", times, self._shown("flow", trace.signature), ORANGE, True, width=2),
            ]
            for title, marks in ((f"Flow at {trace.instrument}", flows), ("Measured less predicted", match)):
                charts.append(Chart(title, self._time_axis(), Axis(unit.label), [*marks, *alarm], 400, 180))
        return charts

    def likelihood(self, event: AlarmEvent, evidence: Evidence) -> list[Chart]:
        pipes, unit = self.display.site.network.pipes, self.display.units["distance"]
        curves = sorted(evidence.likelihood, key=lambda curve: curve.pipe != event.pipe)
        # A pipe is cut at its transmitters, so it may come in several stretches.
        shown = list(dict.fromkeys(curve.pipe for curve in curves))[:MOST_PIPES]
        if not shown:
            return []
        marks: list[Mark] = []
        if event.position_low_m is not None and event.position_high_m is not None:
            marks.append(Span("95 % interval", unit.convert(event.position_low_m), unit.convert(event.position_high_m)))
        marks += [
            Line(
                curve.pipe,
                self._shown("distance", curve.position_m),
                floats(curve.density) / unit.convert(1000.0),
                PALETTE[shown.index(curve.pipe)],
                dashed=curve.pipe != shown[0],
            )
            for curve in curves
            if curve.pipe in shown
        ]
        starts = {pipes[pipe].start for pipe in shown}
        origin = starts.pop() if len(starts) == 1 else "each pipe's start"
        along = Axis(f"{unit.label} from {origin}", 0.0, unit.convert(max(pipes[pipe].length for pipe in shown)))
        return [Chart("Likelihood along the pipe", along, Axis(f"probability per {unit.label}", 0.0), marks, 800, 170)]

    def estimates(self, story: Story) -> list[Chart]:
        """What the alarm said as time went by."""
        assert story.detail is not None
        events = story.detail.estimates.items
        events = events if events[-1] is story.last else [*events, story.last]
        if len(events) < 3:
            return []
        times, density = [event.time for event in events], self.display.site.gas.base_density
        rate = Line("", times, self._shown("flow", [event.rate_kg_s for event in events]), BLUE)
        lost = self._shown("volume", floats([event.lost_kg for event in events]) / density)
        spread = self._shown("volume", floats([event.lost_uncertainty_kg for event in events]) / density)
        position, low, high = (
            self._shown(
                "distance", [getattr(event, name) if event.pipe == story.last.pipe else None for event in events]
            )
            for name in ("position_m", "position_low_m", "position_high_m")
        )
        panels: list[tuple[str, Axis, list[Mark]]] = [
            ("Rate", self._axis("flow", 0.0), [rate]),
            (
                "Gas lost, with its 95 % interval",
                self._axis("volume", 0.0),
                [Band("", times, lost - spread, lost + spread, BLUE), Line("", times, lost, BLUE)],
            ),
        ]
        charts = [Chart(title, self._time_axis(), axis, marks, 400, 170) for title, axis, marks in panels]
        if np.isfinite(position).any():
            placed: list[Mark] = [Band("", times, low, high, BLUE), Line("", times, position, BLUE)]
            charts.append(self._in_time("Position, with its 95 % interval", self._axis("distance"), placed, 150))
        return charts

    def _readings(self, view: View, where: str, others: list[Mark]) -> list[Chart]:
        groups: tuple[tuple[str, Quantity, tuple[str, ...]], ...] = (
            ("Pressures", "pressure", ("pressure",)),
            ("Flows", "flow", FLOWS),
        )
        trend, charts = view.trend, []
        for title, quantity, kinds in groups:
            instruments = [(place, self.display.site.instruments[column]) for place, column in enumerate(view.columns)]
            chosen = [(place, each.tag) for place, each in instruments if each.measures in kinds]
            marks: list[Mark] = []
            for number, (place, tag) in enumerate(chosen):
                low, high = self._shown(quantity, trend.low(place)), self._shown(quantity, trend.high(place))
                mean, colour = self._shown(quantity, trend.mean(place)), PALETTE[number]
                if trend.width > self.display.site.scan:
                    marks.append(Band("", trend.times, low, high, colour))
                marks.append(Line(tag, trend.times, mean, colour, dashed=number >= 3, width=1.2))
            if any(np.isfinite(trend.mean(place)).any() for place, _ in chosen):
                charts.append(self._in_time(title + where, self._axis(quantity), [*marks, *others], _HEIGHT))
        return charts

    def _leak_spans(self) -> list[Mark]:
        end = self.collected.readings.last or 0.0
        leaks = [story for story in self.collected.stories.values() if story.kind in LEAK_KINDS]
        return [Span("Leak alarm active", story.first.time, story.cleared or end, RED) for story in leaks]

    def _in_time(self, title: str, axis: Axis, marks: list[Mark], height: int) -> Chart:
        return Chart(title, self._time_axis(), axis, marks, 800, height)

    def _time_axis(self) -> Axis:
        return Axis(self.display.site.timezone, zone=self.display.zone)

    def _axis(self, quantity: Quantity, low: float | None = None) -> Axis:
        return Axis(self.display.units[quantity].label, low)

    def _shown(self, quantity: Quantity, values: Numbers) -> Floats:
        unit = self.display.units[quantity]
        return floats(values) * unit.factor + unit.shift
