"""A journal as release 0.1 wrote it, less the monitor's working state, which only that release could use.

Every later release must read it. For a new format add a new sample, and leave this one as it is.
"""

import gzip
from pathlib import Path

import pytest

from linewatch.runtime.service import Service
from linewatch.site.loading import load_site_and_settings
from linewatch.storage.journal.reader import read_journal
from linewatch.storage.journal.schema import open_for_writing
from linewatch.times import from_iso
from tests.support.influx import free_port
from tests.support.waiting import eventually

SAMPLE = Path(__file__).with_name("format-1")
LEAK = "20260112T002230Z-leak-1"
END = from_iso("2026-01-12T00:40:00Z")


@pytest.fixture(autouse=True)
def sample(folder):
    folder.journal.write_bytes(gzip.decompress((SAMPLE / "journal.sqlite.gz").read_bytes()))


def test_every_table_is_read(folder):
    open_for_writing(folder.journal).close()
    with read_journal(folder.journal) as journal:
        assert journal.readings("PT-100", END, END, 1) == [(END, pytest.approx(68.99897756e5 + 101325))]
        assert journal.last_figures("inventory").rows[-1].mass_kg == pytest.approx(3706894.226)
        assert journal.last_figures("sensitivity").rows[0].usual_flow_kg_s == pytest.approx(151.9815817)
        assert journal.last_figures("calibration").rows[-1].value == pytest.approx(0.3068686525)
        assert "isolation" in {point.measurement for point in journal.last_figures("outlook").rows}
        assert [entry.event.event for entry in journal.entries()] == ["raised", *["updated"] * 5, "commented"]
        assert journal.evidence(LEAK).likelihood[0].pipe == "main"
        assert journal.cursors() == {("influxdb", "alarms"): 7, ("influxdb", "figures"): 90}
        assert journal.checkpoint().time == END


async def test_the_service_resumes_from_it_with_the_open_alarm(folder):
    nowhere = f"opc.tcp://127.0.0.1:{free_port()}"
    async with Service(*load_site_and_settings(SAMPLE / "site.toml"), folder.path, nowhere) as service:
        await eventually(lambda: service.backend.status().unready != "The monitor is starting.")
        (leak,) = (alarm for alarm in service.backend.alarms() if alarm.kind == "leak")
        assert (service.last_scan, leak.id, leak.notes[0].comment) == (END, LEAK, "Crew sent to km 40.")
        assert leak.standing.needs_attention
    assert not list(folder.path.glob("damaged-*"))
