"""The one rule from samples to scans."""

import math

import numpy as np

from linewatch.telemetry.alignment.holes import find_holes, mark_holes
from linewatch.telemetry.alignment.recorded import align
from linewatch.telemetry.alignment.samples import Series
from linewatch.telemetry.alignment.streaming import Aligner
from tests.support.telemetry import START, column, site_of, table

SITE = site_of("A")


def scans_of(seconds, by_exception=False):
    samples = [Series(START + np.array(seconds) * 1000, np.array(seconds, dtype=float))]
    return list(align(SITE, mark_holes(samples, find_holes(samples, SITE.scan, by_exception=by_exception))))


def test_a_scan_holds_the_latest_sample_at_or_before_it():
    assert [(time - START / 1000, value) for time, value in table(scans_of([3, 9, 20, 21, 45]))] == [
        (10, 9), (20, 20), (30, 21), (40, 21),
    ]  # fmt: skip


def test_a_pause_in_rows_is_a_hole_sooner_than_one_in_samples_by_exception():
    seconds = [*range(0, 200, 10), 250]
    assert column(scans_of(seconds))[19:] == [190, None, None, None, None, None, 250]
    assert column(scans_of(seconds, by_exception=True))[19:] == [190] * 6 + [250]


def test_after_a_day_of_nothing_scans_are_skipped_alike_live_and_recorded():
    seconds = [0, 10, 20, 400 * 86400]
    recorded = scans_of(seconds)
    assert len(recorded) == 3 + 8640 + 1
    aligner = Aligner(SITE)
    for second, reading in [(seconds[-1], seconds[-1]), (30, math.nan), (20, 20), (0, 5), (10, 10), (0, 0)]:
        aligner.add(0, START + second * 1000, reading)
    assert table(aligner.close(START + seconds[-1] * 1000)) == table(recorded)
