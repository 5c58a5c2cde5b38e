"""Models that keep their numbers in records, build interpolators as they go, or are given a parameter in vain."""

from collections import namedtuple
from dataclasses import dataclass
from types import SimpleNamespace

import control
import numpy as np
import pytest
from scipy import interpolate

from separatrix.engine import InputError, build_scenario, plant_system, scenario_from_system


@dataclass(frozen=True, slots=True)
class Spring:
    m: float
    k: float


def traced(rate, params=None, **sections):
    system = control.nlsys(lambda t, x, u, params: rate(x[0], u[0], params), states=1, inputs=1, params=params or {})
    return scenario_from_system(system, 1, 1, ranges=3, **sections)


def rate_at(scenario, x, u=0.0):
    return plant_system(scenario).dynamics(0, [x], [u])[0]


@pytest.mark.parametrize("record", [Spring, namedtuple("Spring", "m k"), SimpleNamespace])
def test_the_fields_of_a_record_are_parameters(record):
    given = record(m=2.0, k=3.0)
    scenario = traced(lambda x, u, params: (u - params["p"].k * x) / params["p"].m, {"p": given}, parameters={"p_m": 4})
    assert scenario.parameters == {"p_m": 4, "p_k": 3} and (given.m, given.k) == (2, 3)
    assert rate_at(scenario, 1, 1) == pytest.approx(-0.5)


def test_records_that_hold_each_other_share_their_parameters():
    link = SimpleNamespace(m=2.0)
    link.child = SimpleNamespace(parent=link)
    scenario = traced(lambda x, u, params: u / params["p"].child.parent.m, {"p": link}, parameters={"p_m": 4})
    assert rate_at(scenario, 0, 1) == 0.25


def test_a_parameter_that_would_change_nothing_is_refused():
    with pytest.raises(InputError, match=r"uses `mass`, .* parameters are `m`"):
        traced(lambda x, u, params: u / params["m"], {"m": 2}, parameters={"mass": 4})


def test_an_interpolator_that_is_built_in_the_model_and_extrapolates():
    def rate(x, u, params):
        return u - interpolate.interp1d([-1, 0.25, 1], params["force"], fill_value="extrapolate")(x)

    scenario = traced(rate, {"force": [-1, 0.25, 1.75]})
    assert [rate_at(scenario, x) for x in (-5, 0.5, 5)] == pytest.approx([5, -0.75, -9.75])
    with pytest.raises(InputError, match="no function `CubicSpline`"):
        traced(lambda x, u, params: u - interpolate.CubicSpline([-1, 0, 1], [-1, 0, 2])(x))


def test_an_error_of_the_model_on_plain_numbers_is_quoted():
    curve = interpolate.interp1d([-1, 1], [-1, 1])
    with pytest.raises(InputError, match=r"own code raises ValueError: .* interpolation range"):
        traced(lambda x, u, params: u - curve(x))
    with pytest.raises(InputError, match=r"control\.ss\(A, B, C, D\)"):
        scenario_from_system((np.eye(1), np.eye(1)), 1, 1, ranges=1)


@pytest.mark.parametrize(
    ("state", "keys", "expected"),
    [({"unit": "m or (ft)"}, {}, 1), ({"rate": "u -\nerf(x)"}, {}, 3), ({}, {"actuator": True}, 3)],
)
def test_the_format_goes_by_the_formulas_and_not_by_their_layout_or_the_units(state, keys, expected):
    states = {"x": {"rate": "u", "range": (-1, 1)} | state}
    assert f"format = {expected}" in build_scenario(states=states, inputs={"u": keys}, cost="x^2 + u^2").text
