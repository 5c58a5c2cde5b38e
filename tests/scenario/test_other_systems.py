"""Linear systems, CasADi functions and SymPy expressions as scenarios."""

import math
import subprocess
import sys
import tomllib

import casadi as ca
import control
import numpy as np
import pytest
import sympy as sp
from system_checks import assert_same_model, model_of

from separatrix.engine import InputError, build_scenario, design, scenario_from_system

A, B, C, D = [[0.9, 0.1], [-1 / 3, 1.1]], [[0], [0.1]], [[1, 0.5]], [[0]]


@pytest.mark.parametrize(
    ("dt", "options", "key", "sample_time"),
    [
        (0, {}, "rate", None),
        (0, {"sample_time": 0.1}, "rate", 0.1),
        (None, {}, "rate", None),
        (None, {"discrete": True, "hardware": {"sample_time": 2}}, "next", 2),
        (0.05, {}, "next", 0.05),
        (True, {}, "next", 1),
        (True, {"sample_time": 0.2}, "next", 0.2),
    ],
)
def test_a_state_space_system_keeps_its_numbers_and_its_timing(dt, options, key, sample_time):
    scenario = scenario_from_system(control.ss(A, B, C, D, dt), 1, 1, ranges=1, **options)
    file = tomllib.loads(scenario.text)
    assert file["states"]["x1"][key] == "-0.3333333333333333*x0 + 1.1*x1 + 0.1*u0"
    assert file["definitions"] == {"y0": "x0 + 0.5*x1"}
    assert scenario.hardware.sample_time == sample_time


def test_a_discrete_system_is_designed_about_its_steady_state():
    system = control.ss(A, B, C, D, 0.1)
    scenario = scenario_from_system(system, [1, 2], 0.5, ranges=2, targets={"x0": 0.3, "x1": "free"})
    result = design(scenario.with_settings(verification_starts=20))
    rest, trim, x = np.array([0.3, 0.3]), 0.7, np.array([0.8, -0.4])
    expected = trim - control.dlqr(system, np.diag([1, 2]), 0.5)[0] @ (x - rest)
    np.testing.assert_allclose(result.controller(x), expected, rtol=1e-6)


def test_the_other_sections_are_added_to_the_model():
    system = control.ss([[0, 1], [-1, -1]], [[0, 0], [1, 2]], [[2, 0]], 0, inputs=["force", "wind"])
    scenario = scenario_from_system(
        system,
        ranges={"x[0]": ("-far", "far"), "x1": 3},
        limits={"force": "far"},
        targets={"x0": "goal/2"},
        states={"x1": {"unit": "m/s"}},
        parameters={"far": 4, "wind": 0.25},
        setpoints={"goal": {"value": 1, "range": [0, 2]}},
        cost="(y0 - goal)^2 + (force - target(force))^2",
        measurements={"y0": {"noise": 0.01}},
        sample_time=0.1,
        experiments={"step": {"setpoints": {"goal": "2*step(t - 1)"}}},
    )
    assert scenario.targets == pytest.approx({"x0": 0.5, "x1": 0, "force": 0})
    assert [(each.low, each.high) for each in (*scenario.states, *scenario.inputs)] == [(-4, 4), (-3, 3), (-4, 4)]
    assert (scenario.states[1].unit, scenario.measurements[0].name, *scenario.experiments) == ("m/s", "y0", "step")
    robust = scenario_from_system(system, 1, 1, ranges=1, states=["x", "v"], disturbances=["wind"], cost={"gamma": 9})
    assert model_of(robust)([1, 2], 3, 4).tolist() == [2, 8] and robust.states[1].name == "v"


s = control.tf("s")


@pytest.mark.parametrize(
    ("system", "order"),
    [
        ((2 * s**2 + 1) / (s**2 - 3 * s + 5), 2),
        (control.tf([[[1, -1], [1]]], [[[1, 1, -2], [1, 2]]]), 1),
        (
            control.tf(
                control.ss(-np.diag(np.logspace(-2, 2, 7)), np.vander(range(1, 8), 3), np.vander(range(2, 9), 2).T, 0)
            ),
            7,
        ),
        (control.tf([1, 0.5], [1, -1.5, 0.7], 0.1), 2),
        (control.tf([[[1], [2]], [[1, 3], [0]]], [[[1, -1], [1, -1]], [[1, 0, -1], [1]]]), 3),
        (control.tf([[[1]], [[1]], [[4]]], [[[1, 0, 0]], [[1, 0]], [[1]]]), 2),
        (control.tf([[[1e6], [1]], [[1e-3], [5]]], [[[1, 2e3, 1e6], [100, 1]], [[100, 1], [1, 1e3]]]), 5),
    ],
)
def test_a_transfer_function_gets_the_fewest_states(system, order):
    # The outputs' own matrices are read from constraints on them.
    bounds = {f"on{i}": f"y{i} <= 1e9" for i in range(system.noutputs)}
    scenario = scenario_from_system(system, 1, 1, ranges=1, constraints=bounds)
    draft, n = scenario.general, len(scenario.states)
    rows = ca.vertcat(
        scenario.sampled.next if system.dt else draft.rates, *(each.lesser for each in draft.inequalities)
    )
    M = ca.evalf(ca.jacobian(rows, ca.vertcat(draft.x, draft.u))).full()
    assert n == order
    for point in (0.01j, 0.5 + 2j, 700j):
        response = control.ss(M[:n, :n], M[:n, n:], M[n:, :n], M[n:, n:])(point)
        np.testing.assert_allclose(response, system(point), rtol=1e-7, atol=1e-12)


def every_operation(x):
    a, b = x[0], x[1]
    return [
        ca.erf(a) + ca.log1p(a / 2) + ca.expm1(b) + ca.hypot(a, 2) + ca.constpow(b + 2, 1.5) + 1 / (a + 3) + a**5,
        ca.if_else(ca.logic_and(a > 0.2, ca.logic_not(b >= 0.5)), ca.sqrt(a - 0.2), b) + ca.if_else(a < 5, a, math.nan),
        ca.logic_or(a > 0.3, b != 7) * (ca.floor(2 * a + 0.5) == 1) + ca.if_else(a > 0.5, 0, b) + ca.ceil(b + 0.5),
        ca.copysign(a + 2, b - 0.4) + ca.fmod(a, 0.3) + ca.remainder(b, 0.4) + ca.fmin(a, 0.5) * ca.fabs(b - 2),
    ]


@pytest.mark.parametrize(("kind", "which"), [(ca.SX, 0), (ca.SX, 1), (ca.SX, 2), (ca.SX, 3), (ca.MX, 1)])
def test_casadi_s_operations_are_read(kind, which):
    x, u = kind.sym("x", 2), kind.sym("u")
    function = ca.Function("f", [x, u], [ca.vertcat(x[1], u + every_operation(x)[which])])
    assert_same_model(scenario_from_system(function, 1, 1, ranges=1), lambda x, u: function(x, u).full())


@pytest.mark.parametrize("kind", [ca.SX, ca.MX])
def test_a_casadi_function_with_parameters_outputs_and_names(kind):
    h, v, q, p = kind.sym("h"), kind.sym("v"), kind.sym("q"), kind.sym("p", 2)
    results = [ca.vertcat(h + p[0] * v, v + p[1] * q), 2 * h]
    function = ca.Function("f", [ca.vertcat(h, v), q, p], results, ["x", "u", "p"], ["next", "depth"])
    scenario = scenario_from_system(function, 1, 1, ranges=1, discrete=True, parameters={"p_0": 0.1, "p_1": "2*p_0"})
    assert list(scenario.targets) == ["h", "v", "q"] and scenario.definitions == ("depth",)
    assert_same_model(scenario.with_parameters({"p_0": 3}), lambda x, u: function(x, u, [3, 6])[0].full())
    with pytest.raises(InputError, match="takes `p_1`"):
        scenario_from_system(function, 1, 1, ranges=1, parameters={"p_0": 0.1})


def casadi_with(term, kind=ca.SX):
    x, u = kind.sym("x"), kind.sym("u")
    return ca.Function("f", [x, u], [u + term(x)])


@pytest.mark.parametrize(
    ("system", "options", "words"),
    [
        (s**2 / (s + 1), {}, "improper: it has 2 zeros and 1 pole"),
        (control.tf(2, 1), {}, "no states"),
        (control.frd([1, 2], [1, 2]), {}, "FrequencyResponseData is no system"),
        (lambda t, x, u, params: u, {}, r"control.nlsys\(f"),
        (control.nlsys(lambda t, x, u, params: u, states=1), {}, "`inputs`"),
        (control.ss(A, B, C, D, 0.1), {"sample_time": 0.2}, "dt = 0.1"),
        (control.ss(A, B, C, D), {"discrete": True}, "contradicts"),
        (control.ss(A, B, C, D), {"target": [0, 0]}, "Did you mean `targets`"),
        (control.ss(A, B, C, D), {"targets": {"x2": 0}}, "`targets` names `x2`"),
        (control.ss(A, B, C, D), {"states": {"x0": {"rate": "u0"}}}, "comes from the system"),
        (casadi_with(ca.erfinv), {}, "uses `erfinv`"),
        (casadi_with(ca.interpolant("table", "linear", [[-1, 1]], [0, 2]), ca.MX), {}, "an interpolant as a table"),
        (casadi_with(math.sin), {}, "NaN.*math"),
        (ca.Function("f", [ca.SX.sym("x")], [1]), {}, "the states and then the inputs"),
    ],
)
def test_what_is_no_usable_system_is_refused(system, options, words):
    with pytest.raises(InputError, match=words):
        scenario_from_system(system, 1, 1, ranges=1, **options)


x, v, u, k, t = sp.symbols(r"x_1 \dot{x} u lambda t", real=True)


@pytest.mark.parametrize(
    "force",
    [
        sp.Piecewise((sp.sqrt(x - 0.2), (x > 0.2) & (v < 0.5)), (v, sp.Or(x < -0.5, sp.Ne(v, 3))), (1, True)),
        sp.Min(x, 0.3, v + 1) + sp.Max(x, -0.4) * sp.Abs(v - 2) + sp.Heaviside(x - 0.5) + sp.Heaviside(v - 0.5, 1),
        sp.Rational(2, 3) * x / (v + 2) ** 2 - sp.E * x**3 / sp.pi + (x + 2) ** sp.Rational(-1, 3) + 1 / sp.sqrt(v + 2),
        sp.erf(x) - sp.exp(-k * v) + sp.log(x + 2, 10) + sp.atan2(x, 2) + sp.Mod(v + 0.1, 0.3) - 2**-x + sp.coth(x + 2),
        sp.Derivative(sp.sin(k * x) ** 2, x) - sp.Sum(x**t, (t, 1, 3)) - 0.1 * (x - v) * (k - x),
    ],
)
def test_sympy_s_expressions_are_formulas(force):
    scenario = build_scenario(
        parameters={k: sp.Rational(1, 7)},
        states={x: {"rate": v, "range": (-1, sp.pi / 4)}, v: {"rate": u + force, "range": sp.Matrix([-1, 1])}},
        inputs={u: {"limits": (-sp.oo, 90 * k)}},
        cost={"Q": sp.diag(1, k), "R": sp.Matrix([2])},
    )
    truth = sp.lambdify([[x, v], [u]], [v, u + force.doit().subs(k, sp.Rational(1, 7))], ["scipy", "numpy"])
    assert_same_model(scenario, truth)
    assert list(scenario.targets) == ["x_1", "dot_x", "u"] and scenario.parameters == {"lambda": 1 / 7}
    assert (scenario.states[0].high, scenario.inputs[0].low) == (math.pi / 4, -math.inf)


def test_lagrange_s_equations_go_in_as_sympy_gives_them():
    q, r, valve = sp.Function("q")(t), sp.Function("r")(t), sp.Function("valve")
    scenario = build_scenario(
        tables={valve: {"x": [-9, 9], "y": [-18, 18]}},
        unknowns={q.diff(t, 2): sp.Eq(2 * q.diff(t, 2) + r.diff(t), valve(q)), r.diff(t): r.diff(t) - u},
        states={each: {"rate": each.diff(t), "range": (-1, 1)} for each in (q, q.diff(t), r)},
        inputs=sp.Matrix([u]),
        constraints={"band": (q >= -2) & (q <= 3), "push": u * r < 5},
        cost=sp.Matrix([q, q.diff(t), r, u]).T * sp.Matrix([q, q.diff(t), r, u]),
        experiments={"kick": {"loads": {u: valve(t)}}},
    )
    assert_same_model(scenario, lambda x, u: [x[1], x[0] - u[0] / 2, u[0]])
    assert [each.text for each in scenario.constraints] == ["-2 <= q", "q <= 3", "u*r < 5"]
    assert list(scenario.targets) == ["q", "q_dot", "r", "u"] and scenario.experiments["kick"].loads == {
        "u": "valve(t)"
    }


@pytest.mark.parametrize(
    ("rate", "words"),
    [
        (sp.besselj(0, x), "besselj"),
        (sp.I * x, "`I`"),
        (sp.Piecewise((x, x > -5)), "True"),
        (sp.Matrix([x, x]), "list"),
    ],
)
def test_what_sympy_has_and_formulas_lack_is_refused(rate, words):
    with pytest.raises(InputError, match=f"states.x_1.rate: .*{words}"):
        build_scenario(states={x: {"rate": rate, "range": (-1, 1)}}, inputs=u, cost=x**2 + u**2)


def test_sympy_is_not_imported():
    code = (
        "import sys; from separatrix.engine import build_scenario\n"
        "build_scenario(states={'x': {'rate': 'u', 'range': (-1, 1)}}, inputs=['u'], cost='x^2 + u^2')\n"
        "assert not {'sympy', 'control'} & sys.modules.keys()"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize(("term", "number"), [("erf(x)", 3), ("where(x > 2, 1, 0)", 3), ("floor(x + 0.5)", 1)])
def test_a_function_that_earlier_releases_lack_needs_format_3(term, number):
    scenario = build_scenario(states={"x": {"rate": f"u + {term}", "range": (-1, 1)}}, inputs=["u"], cost="x^2 + u^2")
    assert scenario.text.startswith(f"format = {number}")
