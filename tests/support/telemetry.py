"""Small sites of plain tags, and a live source that gathers its scans in the background."""

import asyncio
from contextlib import aclosing, asynccontextmanager

import numpy as np

from linewatch.site.loading import site_from_tables
from linewatch.site.settings.source import SourceSettings
from linewatch.telemetry.alignment.samples import Series
from linewatch.telemetry.source import Telemetry
from tests.support.service import _Program
from tests.support.waiting import eventually

START = 1_768_176_000_000  # 2026-01-12, in milliseconds
PATIENCE = 90


def tables_of(tags, scan="10 s", **instruments):
    """Each tag is a pressure in Pa, so a scan's values are its readings. `instruments` adds to a tag's keys."""
    pipe = {"from": "a", "to": "b", "length": "50 km", "inner_diameter": "700 mm", "roughness": "0.02 mm"}
    plain = {"measures": "pressure", "node": "a", "unit": "Pa"}
    return {
        "name": "Test",
        "scan": scan,
        "gas": {"composition": {"methane": 1.0}},
        "ambient": {"ground_temperature": "8 degC"},
        "nodes": {"a": {}, "b": {}},
        "pipes": {"line": pipe},
        "instruments": {tag: plain | instruments.get(tag, {}) for tag in tags},
    }


def site_of(tags, scan="10 s", **instruments):
    tables = tables_of(tags, scan, **instruments)
    servers = {each["server"]: {"url": "opc.tcp://127.0.0.1"} for each in instruments.values() if "server" in each}
    return site_from_tables(tables | {"source": {"servers": servers}})


def rows(tags, numbers, step=10_000, start=START):
    """Samples for node-opcua. In row n, the first tag reads n, the second n + 1000, and so on."""
    return [[tag, start + n * step, n + 1000.0 * column] for n in numbers for column, tag in enumerate(tags)]


def series_of(tags, count, step=10_000):
    """The same as a recording."""
    times = START + np.arange(count) * step
    return [Series(times, np.arange(count) + 1000.0 * column) for column in range(len(tags))]


def table(scans):
    """Scans in a form that `==` can compare."""
    return [(scan.time, *(None if value != value else value for value in scan.values.tolist())) for scan in scans]


def column(scans, at=0):
    return [row[1 + at] for row in table(scans)]


class Program(_Program):
    """Any command of the product, as a process of its own."""

    def __init__(self, *arguments, environment=()):
        self._arguments, self._environment = arguments, environment

    def start(self):
        self._launch(*self._arguments, environment=self._environment)
        return self


class Watcher:
    def __init__(self, telemetry):
        self.scans, self.status = [], telemetry.status
        self.task = None

    async def until(self, condition):
        def holds():
            assert not self.task.done(), self.task.exception()
            return condition()

        try:
            return await eventually(holds, PATIENCE)
        except TimeoutError:
            raise AssertionError(f"gave up waiting: {self.status()}, {table(self.scans[-5:])}") from None

    async def connected(self):
        """With every tag's initial value."""
        await self.until(lambda: self.status().connected and self.status().samples)

    async def through(self, row, step=10_000):
        await self.until(lambda: self.scans and self.scans[-1].time * 1000 >= START + row * step)

    async def outage(self, words):
        return await self.until(lambda: (lost := self.status().outage) and words in lost.reason and lost.reason)

    async def notice(self, kind):
        return await self.until(lambda: self.notices(kind))

    def notices(self, kind=None):
        return {each.subject: each.message for each in self.status().notices if kind in (None, each.kind)}


@asynccontextmanager
async def watching(site, folder, url=None, after=None, **settings):
    """`settings` are the keys of the site file's `source` table."""
    telemetry = Telemetry(site, SourceSettings.model_validate({"lateness": "0.2 s"} | settings), url, folder=folder)
    watcher = Watcher(telemetry)

    async def gather():
        async with aclosing(telemetry.scans(after)) as scans:
            async for scan in scans:
                watcher.scans.append(scan)

    watcher.task = asyncio.create_task(gather())
    try:
        yield watcher
    finally:
        watcher.task.cancel()
        await asyncio.wait([watcher.task])
