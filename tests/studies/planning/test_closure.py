import numpy as np
import pytest
from pytest import approx

from linewatch.studies.planning.oscillation import decay_time, period, settling_time

KHUJAEV = '[nodes]\ninlet.pressure = "7965 kPa"\noutlet.delivery = "100 kg/s"\n[closure]\n'


def figures(found):
    return {row.pop("figure"): row for row in found.tables["closure"]}


def test_khujaevs_line(study):
    found = study("closure")
    table = figures(found)
    assert list(table["jump_at_the_valve_pa"].values()) == approx([-48.95e3] * 2 + [48.95e3] * 4, rel=0.002)
    assert list(table["period_s"].values()) == approx([100] * 6, rel=0.01)
    assert table["peak_pressure_pa"]["outlet_closed"] == approx(table["peak_pressure_pa"]["outlet_by_series"], abs=5e3)
    assert table["margin_to_the_limit_pa"]["outlet_closed"] < 0 < table["margin_to_the_limit_pa"]["both_closed"]
    assert table["limit_passed_after_s"]["outlet_closed"] == approx(450, abs=3)
    decay = table["decay_to_37_s"]
    assert decay["outlet_closed"] == approx(decay["outlet_by_series"], rel=0.1)
    assert decay["both_closed"] > 1.5 * decay["both_by_series"]

    both = [row for row in found.tables["closure-curves"] if (row["closed"], row["method"]) == ("both", "series")]
    assert [both[second]["middle_flow_kg_s"] for second in (10, 50, 100)] == approx([100, -73.83, 54.50], abs=0.1)


def test_a_held_pressure_doubles_the_period_and_slow_closing_softens_the_surge(study):
    table = figures(study("closure", case=KHUJAEV + 'other_end = "pressure"\nclosing_time = "100 s"'))
    assert [table["period_s"][key] for key in ("outlet_closed", "outlet_by_series")] == approx([200, 200], rel=0.03)
    peak = table["peak_pressure_pa"]
    assert peak["outlet_closed"] - 7935e3 == approx(peak["outlet_by_series"] - 7935e3, rel=0.1)
    assert peak["both_closed"] < 7990e3


@pytest.mark.parametrize("rest", [0.0, 0.05])
def test_a_damped_swing_is_measured_wherever_it_comes_to_rest(rest):
    times = np.linspace(0, 600, 3001)
    values = rest + np.exp(-times / 150) * np.cos(2 * np.pi * times / 80)
    assert (period(times, values), decay_time(times, values)) == approx((80, 150), rel=0.02)


def test_a_plain_decay_has_no_period():
    times = np.linspace(0, 600, 601)
    values = np.exp(-times / 100)
    assert (period(times, values), decay_time(times, values)) == (None, approx(100))
    assert settling_time(times, values, 0.01) == approx(460.5, abs=0.1)
    assert settling_time(times, values, 0.001) is None
