"""The closed forms against the papers' reference values, conservation laws and one another."""

import csv
import math
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from linewatch.physics.closed_forms import crossovers, handbook, part_load
from linewatch.physics.closed_forms.parallel_leak import ParallelLeak
from linewatch.physics.closed_forms.telegraph import Line, disturbance_damping, stopping_damping
from linewatch.physics.gas import Gas, typical_composition
from linewatch.physics.network import Control

KHUJAEV = Line(20e3, math.pi / 4 * 1.02**2, 400.0, stopping_damping(0.01, 2.46, 1.02))
ALIYEV = Line(100e3, 1.0, 383.3, 0.1)
GAS = Gas.from_composition(typical_composition(0.6))


def test_real_gas_has_a_fast_speed_for_fronts_and_a_slow_one_for_packing():
    gas = Gas.from_composition(
        {"methane": 0.93, "ethane": 0.035, "propane": 0.01, "nitrogen": 0.015, "carbon_dioxide": 0.01}
    )
    here, above = gas.properties(6e6, 283.0), gas.properties(6e6 + 1e3, 283.0)
    assert here.sound_speed == approx(401, rel=0.02)
    assert math.sqrt(1e3 / (above.density - here.density)) == approx(320, rel=0.02)


def test_a_small_disturbance_is_damped_twice_as_hard_as_a_stopping_flow():
    assert stopping_damping(0.01, 8.0, 1.0) == approx(0.04)
    assert disturbance_damping(0.01, -8.0, 1.0) == approx(0.08)


def test_handbook_mean_pressure_is_the_mean_of_the_parabola():
    share = np.linspace(0, 1, 2001)
    profile = np.sqrt(7.5e6**2 - (7.5e6**2 - 5e6**2) * share)
    assert handbook.mean_pressure(7.5e6, 5e6) == approx(np.trapezoid(profile, share), rel=1e-7)


def test_handbook_mean_temperature_is_the_mean_of_the_decay():
    share = np.linspace(0, 1, 2001)
    profile = 280 + 30 * np.exp(-2 * share)
    assert handbook.mean_temperature(310, profile[-1], 280) == approx(np.trapezoid(profile, share), abs=1e-4)
    assert handbook.mean_temperature(280, 280, 280) == 280


@pytest.mark.parametrize("outlet", [280.0, 278.0])
def test_handbook_mean_temperature_is_undefined_at_or_below_the_ground(outlet):
    assert handbook.mean_temperature(310, outlet, 280) is None


def test_handbook_compressibility_suits_six_megapascals_and_not_fourteen():
    assert handbook.compressibility(6e6, 288, 0.6) == approx(0.870, abs=5e-4)
    assert GAS.properties(6e6, 288).compressibility == approx(0.873, abs=5e-3)
    assert handbook.compressibility(14e6, 288, 0.6) / GAS.properties(14e6, 288).compressibility == approx(
        0.91, abs=0.01
    )


def test_handbook_inventory_at_base_conditions_is_the_volume():
    assert handbook.inventory(1000, 101325, 288.15, 1.0, 101325, 288.15) == approx(1000)


def test_the_correction_follows_the_direction_of_the_change_and_returns_to_one():
    line, times = Line(100e3, 0.6, 340.0, 0.08), np.array([600.0, 40_000.0])
    rising = handbook.correction(line, 7e6, 6e6, 10.0, 0.0, times)
    falling = handbook.correction(line, 7e6, 6e6, -10.0, 0.0, times)
    assert rising[0] < 1 < falling[0]
    assert handbook.correction(line, 7e6, 6e6, 2.0, 2.0, times)[1] == approx(1, abs=1e-5 * 30)


def test_twin_line_leak_matches_the_reference_table_to_a_tenth_of_a_kilopascal():
    with (Path(__file__).parent / "twin-line-leak.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 90
    for row in rows:
        leak = ParallelLeak(ALIYEV, 2, float(row["leak_at_m"]), float(row["leak_flux_kg_m2_s"]), row["held"])
        at = float(row["x_m"])
        intact, damaged = leak.drops(at, np.array([float(row["time_s"])]))
        before = 550e3 - 150e3 * at / ALIYEV.length
        assert before - intact[0] == approx(float(row["intact_pa"]), abs=100)
        assert before - damaged[0] == approx(float(row["damaged_pa"]), abs=100)


def test_with_both_flows_held_the_mean_pressure_falls_as_the_leak_allows():
    leak, places = ParallelLeak(ALIYEV, 2, 25e3, 12.0, "both_flows"), np.linspace(0, 100e3, 201)
    mean = [np.mean(leak.drops(at, np.array([1000.0]))) for at in places]
    assert np.trapezoid(mean, places) / 100e3 / 1000 == approx(8.8, abs=0.02)


@pytest.mark.parametrize("held", ["outlet_pressure", "inlet_pressure", "both_flows"])
def test_the_ratio_of_drops_ignores_the_size_of_the_leak_and_falls_with_time(held):
    times = np.array([300.0, 900.0, 1500.0])
    small, large = (ParallelLeak(ALIYEV, 2, 25e3, rate, held).drops(50e3, times) for rate in (1.0, 12.0))
    assert large[1] == approx(12 * small[1])
    assert large[1] / large[0] == approx(small[1] / small[0])
    assert np.all(np.diff(large[1] / large[0]) < 0) and np.all(large[1] > large[0])


def test_mid_line_flow_swings_after_both_ends_shut():
    flow = 100 + KHUJAEV.flow_change(-100, -100, 10e3, np.array([10.0, 50.0, 100.0]))
    assert flow == approx([100, -73.83, 54.50], abs=0.01)
    assert flow[1:] == approx([-72.98, 54.80], abs=1.0)  # as printed, for a speed that the paper does not state


def test_the_jump_at_a_closing_valve():
    assert KHUJAEV.jump(100) == approx(48.95e3, abs=5)
    assert KHUJAEV.pressure_change(0, -100, 20e3, np.array([0.5]))[0] == approx(48.95e3, rel=0.005)


def test_mean_pressure_climbs_while_gas_enters_a_shut_line():
    assert KHUJAEV.packing_rate(400) == approx(3.916e3, abs=0.5)
    places = np.linspace(0, 20e3, 401)
    profile = [KHUJAEV.pressure_change(0, -400, at, np.array([130.0]))[0] for at in places]
    assert np.trapezoid(profile, places) / 20e3 == approx(3.916e3 * 130, rel=2e-3)


def test_the_series_is_continuous_through_critical_damping():
    critical = 2 * math.pi * 400 / 20e3
    lines = [Line(20e3, 1.0, 400.0, critical * factor) for factor in (0.9999, 1.0, 1.0001)]
    under, exact, over = (line.flow_change(-100, 0, 7e3, np.array([40.0]))[0] for line in lines)
    assert exact == approx((under + over) / 2, abs=1e-4)
    assert lines[0].period is not None and lines[2].period is None
    assert lines[0].decay_time == approx(lines[2].decay_time, rel=0.02)


def test_the_overshoot_regression_and_where_it_fails_its_own_paper():
    volume = math.pi / 4 * 1.38**2 * 120e3
    assert part_load.overshoot(volume, 7.5e6, 0.0, 440, 0.1) == approx(0.1657e6, abs=100)
    assert part_load.overshoot(volume, 7.5e6, 1.0, 440, 0.1) == 0
    for change, printed in [(0.1, 0.154e6), (0.2, 0.287e6), (0.3, 0.517e6), (0.5, 1.14e6)]:
        assert part_load.overshoot(volume, 7.5e6, 0.0, 440, change) > 1.05 * printed


def test_the_linear_model_of_soyuz_loses_the_same_for_any_station():
    assert part_load.linear_throughput_change(2.5e6, 12 * 2.5e6, 7.5e6, 5e6) == approx(-0.077, abs=5e-4)


@pytest.mark.parametrize(
    ("control", "percent"),
    [
        (Control(ratio=1.5), [-19.8, -10.4, 0.0]),
        (Control(rise=2.5e6), [-14.8, -10.1, -0.3]),
        (Control(ratio=1.5, discharge_pressure=7.5e6), [-19.8, -19.8, -23.1]),
    ],
)
def test_soyuz_throughput_under_three_control_rules(control, percent):
    chain = part_load.Chain(7.5e6, 5e6, [7.5e6**2 - 5e6**2] * 13, [control] * 12)
    assert chain.throughput() == approx(1)
    assert [100 * (chain.throughput(stopped) - 1) for stopped in (0, 1, 10)] == approx(percent, abs=0.05)


def test_throughput_kept_by_crossovers():
    assert crossovers.share_kept(3, 3, 0.1) == approx(0.9428, abs=5e-5)
    assert crossovers.share_kept(3, 2, 0.1) == approx(0.9180, abs=5e-5)
    assert crossovers.share_kept(3, 3, 0.0) == approx(1)
    assert crossovers.share_kept(3, 2, 1.0) == approx(2 / 3)


def economics(site_cost):
    at_risk = crossovers.revenue_at_risk(1000, 72 * 3600, 0.3, 3e-7, 300e3, 3)
    return crossovers.Economics(300e3, 3, site_cost, at_risk, lambda gap: crossovers.share_kept(3, 3, gap / 300e3))


def test_crossover_spacings_meet_their_definitions():
    case = economics(crossovers.yearly_cost(50e3, 30e3, 1e3, 500, 0.12))
    assert case.site_cost == approx(0.12 * 490e3 + 9500)
    paper, even, best = case.paper_break_even_spacing(), case.break_even_spacing(), case.best_spacing()
    assert paper < even < best
    assert case.kept(paper) * case.at_risk == approx(case.cost(paper))
    assert case.revenue_saved(even) == approx(case.cost(even))
    assert case.net_benefit(best) > max(case.net_benefit(best * 0.98), case.net_benefit(best * 1.02))
    assert case.revenue_saved(300e3) == approx(0, abs=1e-6)


def test_dear_crossovers_never_pay():
    case = economics(1e8)
    assert (case.best_spacing(), case.break_even_spacing(), case.paper_break_even_spacing()) == (None, None, None)
