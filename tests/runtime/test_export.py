import csv
import json
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from linewatch.site.model import Unit
from linewatch.storage.journal.changes import Changes
from linewatch.storage.journal.writer import JournalWriter
from linewatch.telemetry.recordings.reading import read_recording
from tests.support.results import SINGLE, history, overwrite, scan_at


@pytest.fixture
def writer(tmp_path):
    with closing(JournalWriter(tmp_path / "journal.sqlite", SINGLE)) as writer:
        yield writer


@pytest.fixture
def export(linewatch, tmp_path):
    return lambda *options: linewatch("export", "--data", tmp_path, "--out", tmp_path / "out", *options)


@pytest.fixture
def rows(tmp_path):
    return lambda name: list(csv.DictReader((tmp_path / "out" / name).read_text().splitlines()))


def test_a_range_is_exported_with_both_ends_while_the_journal_is_open(writer, export, rows, tmp_path):
    writer.commit(history(range(10)))
    outcome = export("--from", "2026-01-12 03:02", "--to", "2026-01-12T00:04Z", "--timezone", "Europe/Moscow")
    assert (outcome.status, outcome.err) == (0, "")
    times = [f"2026-01-12T00:0{minute}:00Z" for minute in (2, 3, 4)]
    assert [row["time"] for row in rows("recording.csv")] == times
    totals = [(row["time"], row["inventory_sm3"]) for row in rows("inventory.csv") if row["element"] == "total"]
    assert totals == list(zip(times, ["4500002", "4500003", "4500004"], strict=True))
    assert [json.loads(line)["time"] for line in (tmp_path / "out/alarms.jsonl").read_text().splitlines()] == times


def test_the_recording_reads_back_as_the_scans(writer, export, tmp_path):
    changes = history(range(10))
    writer.commit(changes)
    export()
    scans = list(read_recording([tmp_path / "out/recording.csv"], replace(SINGLE, scan=60.0)).scans())
    assert [scan.time for scan in scans] == [scan.time for scan in changes.scans]
    np.testing.assert_allclose([scan.values for scan in scans], [scan.values for scan in changes.scans], rtol=1e-9)


def test_an_instrument_out_of_service_is_left_empty_and_named(writer, export, rows):
    writer.commit(Changes([scan_at(0), replace(scan_at(1), out_of_service=frozenset({"PT-200"}))]))
    assert "out of service: PT-200" in export().out
    assert [row["PT-200"] for row in rows("recording.csv")] == ["58.98675", ""]


def test_the_recording_is_in_the_latest_units_and_keeps_a_retired_tag(writer, export, rows):
    writer.commit(history([0]))
    in_kilopascals = replace(SINGLE, instruments=(replace(SINGLE.instruments[0], unit=Unit("kPa", 1000.0)),))
    with closing(JournalWriter(writer.path, in_kilopascals)) as later:
        later.commit(Changes([replace(scan_at(1), values=np.array([71e5]))]))
    export()
    assert [(row["PT-100"], row["TT-100"]) for row in rows("recording.csv")] == [("7000", "16.85"), ("7100", "")]


def test_an_empty_journal_gives_empty_files(writer, export, rows, tmp_path):
    assert export().status == 0
    assert (rows("inventory.csv"), (tmp_path / "out/alarms.jsonl").read_text()) == ([], "")


def test_what_lies_around_damage_is_exported_and_the_damage_is_named(writer, export, rows):
    writer.commit(history(range(1000)))
    writer.close()
    overwrite(writer.path, scan_at(500).values.tobytes())
    outcome = export()
    assert outcome.status == 2 and "damaged" in outcome.err and "readings after 2026-01-12T0" in outcome.err
    times = [row["time"] for row in rows("recording.csv")]
    assert 900 < len(times) < 1000 and times == sorted(set(times)) and times[-1] == "2026-01-12T16:39:00Z"
    assert len(rows("inventory.csv")) == 2000


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--from", "2027-01-01"], "it holds 2026-01-12T00:00:00Z to 2026-01-12T00:02:00Z"),
        (["--from", "2026-01-13", "--to", "2026-01-12"], "swap them"),
        (["--from", "yesterday"], "--from 'yesterday' is not a time"),
        (["--data", "nowhere"], "There is no journal in nowhere"),
    ],
)
def test_a_wrong_option_is_explained_and_writes_nothing(writer, export, tmp_path, options, cause):
    writer.commit(history(range(3)))
    outcome = export(*options)
    assert outcome.status == 2 and cause in outcome.err.replace('"', "'")
    assert not (tmp_path / "out").exists()


def test_a_file_that_is_no_journal_is_explained(export, tmp_path):
    (tmp_path / "journal.sqlite").write_bytes(b"rubbish" * 1000)
    outcome = export()
    assert outcome.status == 2 and "journal.sqlite is damaged" in outcome.err
