"""The solver against conservation laws, and against an integration that shares none of its code."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from linewatch.physics.gas import Gas, typical_composition
from linewatch.physics.network import Network, Node, Pipe, Place
from linewatch.physics.state import Leak
from linewatch.physics.transient import Conditions, TransientModel

GAS = Gas.from_composition(typical_composition(0.6))
HILL = ((30e3, 600.0), (55e3, -50.0))
PIPE = Pipe("p", "a", "b", 80e3, 0.8, friction_factor=0.01, heat_transfer=2.5, elevation_profile=HILL)
LINE = Network({"a": Node("a", 100.0), "b": Node("b", 200.0)}, {"p": PIPE}, ground_temperature=280.0)
GRAVITY = 9.80665


def steady(network, flow, **more):
    model = TransientModel(network, GAS, 1000.0)
    model.settle(Conditions({"a": 70e5}, {"b": -flow}, {"a": 305.0}, **more))
    return model


def test_steady_flow_over_hills_matches_an_integration_of_momentum_and_energy():
    flow, profile = 170.0, np.array([(0, 100.0), *HILL, (80e3, 200.0)])

    def slopes(x, state):
        gas = GAS.properties(*state[:2])
        piece = min(profile[:, 0].searchsorted(x, "right"), len(profile) - 1)
        run, rise = profile[piece] - profile[piece - 1]
        fall = 0.01 * (flow / PIPE.area) ** 2 / (2 * PIPE.diameter * gas.density) + gas.density * GRAVITY * rise / run
        lost = 2.5 * math.pi * PIPE.diameter * (state[1] - 280.0) / flow + GRAVITY * rise / run
        return -fall, -gas.joule_thomson * fall - lost / gas.heat_capacity, gas.density * PIPE.area

    pressure, temperature, mass = solve_ivp(slopes, (0, 80e3), (70e5, 305.0, 0.0), max_step=200.0).y[:, -1]
    model = steady(LINE, flow)
    assert model.pressure(Place("node", "b")) == pytest.approx(pressure, abs=1500.0)
    assert model.temperature(Place("node", "b")) == pytest.approx(temperature, abs=0.1)
    assert model.mass("p") == pytest.approx(mass, rel=3e-4)


@pytest.mark.parametrize("flow", [0.0, 40.0, 170.0, -120.0])
def test_the_steady_counterpart_of_a_steady_pipe_is_itself(flow):
    model = steady(LINE, flow)
    assert model.mass("p") / model.steady_mass("p") == pytest.approx(1.0, abs=1e-5)


def test_still_gas_is_a_barometer():
    model = steady(replace(LINE, isothermal=True), 0.0)
    density = GAS.properties(69.8e5, 280.0).density
    assert model.pressure(Place("node", "b")) == pytest.approx(70e5 - density * GRAVITY * 100.0, abs=200.0)


def test_gas_packed_with_no_heat_lost_warms_isentropically():
    pipe = Pipe("p", "a", "b", 2e3, 0.8, heat_transfer=1e-5, wall_thickness=1e-8)
    model = TransientModel(Network({"a": Node("a"), "b": Node("b")}, {"p": pipe}), GAS, 200.0)
    model.settle(Conditions({"a": 50e5}))
    for step in range(1, 201):
        model.advance(5.0, Conditions({"a": 50e5 + step * 5e3}))

    def warming(pressure, temperature):
        gas = GAS.properties(pressure, temperature[0])
        return gas.joule_thomson + 1 / (gas.density * gas.heat_capacity)

    expected = solve_ivp(warming, (50e5, 60e5), [283.15], max_step=1e4).y[0, -1]
    assert expected > 295.0
    assert model.temperature(Place("pipe", "p", 1.7e3)) == pytest.approx(expected, abs=0.15)


@settings(max_examples=20)
@given(
    st.sampled_from([1.0, 10.0, 120.0, 600.0]), st.lists(st.floats(-100, 170), min_size=2, max_size=5), st.floats(0, 30)
)
def test_mass_is_conserved_to_rounding_at_any_step(step, flows, leak):
    model = steady(LINE, 100.0)
    before = model.mass()
    for flow in flows:
        model.advance(step, Conditions({"a": 70e5}, {"b": -flow}, leaks=(Leak("p", 33.3e3, leak),)), steps=12)
    assert model.mass() - before == pytest.approx(model.gas_supplied - model.gas_leaked, abs=1e-10 * before)
    assert 30e5 < model.pressure(Place("node", "b")) < 90e5
