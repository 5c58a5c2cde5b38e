"""python-control's nonlinear systems, written as people write them."""

import inspect
import math
import threading
import tomllib
from math import cos
from types import SimpleNamespace

import control
import model_parts
import numpy as np
import pytest
import scipy.linalg
import scipy.special
from numpy import array, sin
from scipy.interpolate import CubicSpline, PchipInterpolator, interp1d
from system_checks import assert_same_model

from separatrix.engine import InputError, scenario_from_system

A, B = np.array([[0, 1], [-2, -0.3]]), np.array([[0.0], [1.5]])
BUFFER = np.zeros(2)
SMOOTH, STRAIGHT = (kind([-2, -0.5, 0.7, 2], [-1, -0.5, 0.7, 1]) for kind in (PchipInterpolator, interp1d))
SETTINGS = SimpleNamespace(shape=math.sin, gains=np.array([1.0, 2.0]))


def traced(update, params=None, states=2, inputs=1, **options):
    system = control.nlsys(update, states=states, inputs=inputs, params=params or {})
    scenario = scenario_from_system(system, 1, 1, **{"ranges": 1} | options)
    return scenario, lambda x, u, **changes: system.dynamics(0, x, u, changes)


def with_force(force):
    return lambda t, x, u, params: [x[1], u[0] + force(x)]


def filled(t, x, u, params):
    position, speed = x
    rates, other, more = np.zeros(2), np.empty((2, 1)), np.zeros_like(x, dtype=float)
    rates[0] = speed
    rates[1] += float(u[0]) - model_parts.gravity(position)
    other[:, 0] = np.exp(np.zeros(2)) - 1
    more[1] -= abs(speed) * speed
    BUFFER[:] = rates + other.ravel() + more
    return BUFFER


def with_matrices(t, x, u, params):
    q, speeds = x[:4], np.asarray(x[4:], float)
    M = 3 * np.eye(4)
    M[0, 1:] = M[1:, 0] = np.cos(q[1:])
    M[2, 3] = q[0]
    turn = np.array([[cos(q[0]), -sin(q[0])], [sin(q[0]), cos(q[0])]], dtype=np.float64)
    forces = np.hstack([np.linalg.inv(turn) @ q[:2], q[2], u]) - np.r_[np.cross(q[:3], speeds[:3]), 0]
    return np.concatenate([speeds, np.linalg.solve(M, forces) * scipy.linalg.det(turn + np.eye(2))])


def with_imports(t, x, u, params):
    from math import copysign

    import scipy.special as special

    assert isinstance(x[0], float) and np.isscalar(x[0]) and x.shape == (2,)
    return x[1], u.item() - copysign(x[1] ** 2, x[1]) + special.expit(x[0]) - 0.5


FORCES = [
    lambda x: np.dot(A[1], x) + np.sum(x**3) + x.mean() + sum(x) + np.prod(x) + np.outer(x, x).trace(),
    lambda x: np.linalg.norm(x + 2) + np.linalg.norm(x - 3, 1) + np.linalg.norm([x[0], 5], np.inf),
    lambda x: np.clip(x, -0.5, [0.3, 0.4]).sum() + x.clip(max=0.2)[0] + np.clip(x[0], None, 0.6),
    lambda x: np.where((x[0] > 0.2) & ~(x[1] >= 0.5) | (x[0] == 3), np.sqrt(x[0] - 0.2), x[1]),
    lambda x: np.select([x[0] < -0.5, np.all(x > 0.1)], [1, x[1]], default=x[0]) + np.heaviside(x[0] - 0.5, 0.5),
    lambda x: np.maximum(x, 0.2)[1] + min(x[0], 0.3, 2) + max(each + i for i, each in enumerate(x)) + np.max([*x, 0.4]),
    lambda x: np.sign(x[0] - 0.3) + (x[0] + np.pi) % (2 * np.pi) + math.fmod(x[1], 0.3) + round(x[0], 1),
    lambda x: np.interp(x, [-0.8, 0.1, 0.5], [1, 0, 2]).sum() + np.interp(x[0], [-0.5, 0.5], [0, 1], right=3),
    lambda x: SMOOTH(x[0]) + STRAIGHT(x[1]) + np.polyval([1, -2, 0.5, 0], x[0]),
    lambda x: scipy.special.erf(x[0]) + math.erfc(x[1]) + np.log1p(x[0] / 2) + math.expm1(x[1]) + np.logaddexp(*x),
    lambda x: math.log(x[0] + 2, 10) + math.hypot(*x, 1) + np.arctan2(x[0], 2) + 2 ** -x[0] - (-x[1]) ** 3,
    lambda x: SETTINGS.shape(SETTINGS.gains @ x) + x[0] / (2 - x[1]) / 3 - (x[0] - (x[1] - 1)) * -0.1,
]
UPDATES = [
    filled,
    with_imports,
    model_parts.Plant(2.0),
    model_parts.Plant(3.0).__call__,
    lambda t, x, u, params: A @ x + B @ u,
    lambda t, x, u, params: A.dot(x.reshape(2, 1)).astype(float) + B * sin(array([u[0]])),
    lambda t, x, u, params: control.ss(A, B, np.eye(2), 0).dynamics(t, x, u),
    lambda t, x, u, params: control.nlsys(filled, states=2, inputs=1).dynamics(t, x, u, params),
    *map(with_force, FORCES),
]


@pytest.mark.parametrize("update", UPDATES, ids=range(len(UPDATES)))
def test_ordinary_numpy_code_is_traced(update):
    assert_same_model(*traced(update, targets={"u0": "free"}))


def test_linear_algebra_on_matrices_of_the_states_is_traced():
    assert_same_model(*traced(with_matrices, states=8))


def joint(t, x, u, params):
    angle, speed = x
    assert params["J"] > 0
    friction = -params["b"] * speed
    torque = np.clip(u[0], -params.get("most", 4), params.get("most", 4))
    return np.array([speed, (torque + friction - params["k"][1] * np.sin(angle)) / params["J"]])


def test_the_scenario_has_the_model_s_own_words():
    system = control.nlsys(
        joint,
        lambda t, x, u, params: [x[0], params["J"] * x[1]],
        states=["angle", "speed"],
        inputs=["motor torque"],
        outputs=["angle", "momentum"],
        params={"J": 0.1 + 0.2, "b": 2, "k": [0, 1e-7], "spare": 7.5, "maker": "text"},
    )
    scenario = scenario_from_system(system, 1, 1, ranges=[3, 4])
    file = tomllib.loads(scenario.text)
    assert file["parameters"] == {"J": 0.1 + 0.2, "b": 2, "k_1": 1e-7, "spare": 7.5, "most": 4}
    assert file["definitions"] == {"friction": "-b*speed", "momentum": "J*speed"}
    assert file["states"]["speed"]["rate"] == "(motor_torque + friction - k_1*sin(angle))/J"
    assert file["inputs"] == {"motor_torque": {"limits": ["-most", "most"]}}
    changed = scenario.with_parameters({"J": 2, "k_1": 3, "most": 1})
    assert changed.inputs[0].high == 1
    assert_same_model(changed, lambda x, u: system.dynamics(0, x, u, {"J": 2, "k": [0, 3], "most": 1}))


def test_parameters_whose_values_the_code_needs_become_numbers():
    def update(t, x, u, params):
        drag = params["c"] * x[1] ** 3 if params["c"] > 0 else 0
        series = sum(x[0] ** (2 * i + 1) for i in range(params["n"])) * params["n"]
        mixing = scipy.linalg.expm(params["M"]) @ x * scipy.special.gamma(params["g"])
        return x[1], u[0] * params["motor"]["gain"] - drag + series + mixing[0] + x[params["order"]][0]

    params = {"c": 0.5, "n": 2, "M": np.eye(2), "g": 2.5, "motor": {"gain": 3}, "order": np.array([1, 0])}
    scenario, truth = traced(update, params)
    assert scenario.parameters == {"motor_gain": 3}
    assert all(f"`{name}`" in scenario.description for name in ("c", "n", "M", "g", "order"))
    assert_same_model(scenario, truth)
    other, _ = traced(update, params, parameters={"n": 3, "M": np.zeros((2, 2))})
    assert other.parameters == {"motor_gain": 3}
    assert_same_model(other, lambda x, u: truth(x, u, n=3, M=np.zeros((2, 2))))
    for role in ({"parameters": {"n": "1 + 2"}}, {"setpoints": {"n": {"range": [1, 2]}}}):
        with pytest.raises(InputError, match="`n`"):
            traced(update, params, **role)


def test_a_table_keeps_its_numbers_and_can_be_made_smooth():
    def update(t, x, u, params):
        spring = np.interp(x[0], params["xs"], params["k"] * np.array([-1, 0, 3]))
        return x[1], u[0] - spring if params["kind"] == "spring" and params.get("on", False) else 0

    params, given = {"xs": [-1, 0, 1], "k": 2, "kind": ""}, {"kind": "spring", "on": True}
    scenario, _ = traced(update, params, parameters=given, tables={"table1": {"smooth": True}})
    file = tomllib.loads(scenario.text)
    assert file["tables"] == {"table1": {"x": [-1, 0, 1], "y": ["-k", 0, "k*3"], "smooth": True}}
    assert file["parameters"] == {"k": 2}


def test_a_car_whose_inputs_are_a_throttle_a_gear_and_a_slope():
    def car(t, x, u, params):
        ratio = params.get("ratios", [40, 25, 16, 12, 10])[int(u[1]) - 1]
        torque = np.clip(190 * (1 - 0.4 * (ratio * x[0] / 420 - 1) ** 2), 0, None)
        losses = 9.8 * (math.sin(u[2]) + 0.01 * math.copysign(1, x[0]))
        return (ratio * torque * np.clip(u[0], 0, 1) - 0.5 * abs(x[0]) * x[0]) / params.get("m", 1600.0) - losses

    options = {"states": 1, "inputs": ["throttle", "gear", "slope"], "ranges": [(10, 30)], "targets": [20]}
    with pytest.raises(InputError, match=r"varies with `gear`.* held at a value in `parameters`"):
        traced(car, **options)
    slope = {"slope": {"value": 0.01, "range": [-0.01, 0.03]}}
    scenario, truth = traced(car, **options, parameters={"gear": 4}, setpoints=slope)
    assert scenario.parameters == {"ratios_3": 12, "m": 1600}
    assert [(each.name, each.low, each.high) for each in scenario.inputs] == [("throttle", 0, 1)]
    assert truth([20], [scenario.targets["throttle"], 4, 0.01]) == pytest.approx(0, abs=1e-9)


def test_limits_settle_an_if_on_an_input():
    def prey(t, x, u, params):
        food = u[0] if u[0] > 0 else 0
        eaten = 3.2 * x[0] * x[1] / (50 + x[0])
        return (1.6 + food) * x[0] * (1 - x[0] / 125) - eaten, 0.6 * eaten - 0.56 * x[1]

    options = {"ranges": [(10, 40), (20, 50)], "targets": {"u[0]": 0.3}}
    assert_same_model(*traced(prey, limits=[(0, np.inf)], **options))
    with pytest.raises(InputError, match=r"np.where\(u\[0\] > 0, u\[0\], 0\)`. Or give that input `limits`"):
        traced(prey, limits=[(-1, np.inf)], **options)


def test_a_saturation_is_a_limit_only_if_the_input_has_no_other_use():
    limited, truth = traced(lambda t, x, u, params: [x[1], max(min(u[0], 3), -1)], limits=2)
    assert (limited.inputs[0].low, limited.inputs[0].high) == (-1, 2)
    assert_same_model(limited, truth)
    with pytest.raises(InputError, match="kink"):
        traced(lambda t, x, u, params: [x[1], min(u[0], 1) + u[0]], limits=2)


def test_a_saturation_that_moves_with_another_input_is_a_constraint():
    def aircraft(t, x, u, params):
        m, g = params.get("m", 4.0), params.get("g", 9.8)
        up = np.clip(u[1], 0, 1.5 * m * g)
        side = np.clip(u[0], -0.1 * up, 0.1 * up)
        forces = np.array([[cos(x[2]), -sin(x[2])], [sin(x[2]), cos(x[2])]]) @ [side, up]
        return [*x[3:], *(forces / m - [0, g]), 5 * side]

    scenario, _ = traced(aircraft, states=6, inputs=["side", "up"])
    assert [each.text for each in scenario.constraints] == ["side >= -0.1*up", "side <= 0.1*up"]
    assert (scenario.inputs[1].target, scenario.inputs[1].high) == pytest.approx((39.2, 58.8))


def test_interconnected_and_discrete_systems():
    def tank(t, x, u, params):
        return x + 0.1 * (u - params.get("outlet", 0.5) * np.sqrt(x))

    parts = [
        control.nlsys(tank, states=["h"], inputs="q", outputs="level", dt=0.1, name="tank"),
        control.tf(0.2, [1, -0.8], 0.1, inputs="v", outputs="q", name="pump"),
        control.nlsys(None, lambda t, x, u, p: p.get("outlet", 2) * np.tanh(u), inputs="e", outputs="v", dt=0.1),
        control.summing_junction(["r", "-level"], "e"),
    ]
    system = control.interconnect(parts, inputs="r", outputs=["level", "v"])
    scenario = scenario_from_system(system, 1, 1, ranges=[(1, 3), (0, 8)], targets={"tank_h": 2})
    assert scenario.parameters == {"outlet": 2, "outlet_2": 0.5} and scenario.hardware.sample_time == 0.1
    assert_same_model(scenario, lambda x, u: system.dynamics(0, x, u))
    *x, u = scenario.targets.values()
    np.testing.assert_allclose(system.dynamics(0, x, [u]), x)

    echo = control.nlsys(lambda t, x, u, p: u, lambda t, x, u, p: x + np.sin(u), states=1, inputs=1, outputs=1)
    with pytest.raises(InputError, match="algebraic loop"):
        scenario_from_system(control.feedback(echo, 1), 1, 1, ranges=1)


def branching(t, x, u, params):
    if 0 < x[1] < 0.5:  # here
        drag = x[1]
    elif not x[0] > 1:
        drag = 0.0
    else:
        drag = 1.0
    return x[1], u[0] - drag


def forgiving(t, x, u, params):
    try:
        side = 1 if x[0] > 0 else -1  # here
    except Exception:
        side = 1
    return x[1], u[0] * side


def checking(t, x, u, params):
    if x[0] < -5:  # here
        raise ValueError
    return x[1], u[0]


def forced(t, x, u, params):
    wave = np.sin(3 * t)  # here
    return x[1], u[0] + wave


def masking(t, x, u, params):
    x[x < 0] = 0  # here
    return x + u


def special(t, x, u, params):
    return x[1], u[0] + scipy.special.j1(x[0])  # here


def splined(t, x, u, params, curve=CubicSpline([-1, 0, 1], [1, 0, 1])):  # noqa: B008
    return x[1], u[0] + curve(x[0])  # here


def short(t, x, u, params):  # here
    return [x[1]]


def forgetful(t, x, u, params):
    return x[1], u[0] / params["mass"]  # here


@pytest.mark.parametrize(
    ("update", "words"),
    [
        (branching, "`drag = np.where((0 < x[1]) & (x[1] < 0.5), x[1], np.where(~(x[0] > 1), 0.0, 1.0))`"),
        (forgiving, "`np.where(x[0] > 0, 1, -1)`"),
        (checking, "Remove this check"),
        (forced, "depends on the time"),
        (masking, "np.where"),
        (special, "no function `j1`"),
        (splined, "no function `CubicSpline`"),
        (short, "has 2 states"),
        (forgetful, "KeyError: 'mass'"),
    ],
)
def test_what_cannot_be_traced_is_refused_with_its_line_and_a_rewrite(update, words):
    lines, first = inspect.getsourcelines(update)
    [(number, line)] = [(number, line) for number, line in enumerate(lines, first) if "# here" in line]
    with pytest.raises(InputError) as refusal:
        traced(update, {"unused": 1})
    assert str(refusal.value).startswith(f"{__file__}, line {number}: `{line.strip()}`")
    assert words in str(refusal.value)


@pytest.mark.parametrize("step", [None, 1e-7])
def test_a_wrong_trace_is_never_a_result(step):
    def update(t, x, u, params):
        rates = np.array([x[1], u[0] + x[0] ** 3 * (1.001 if type(x[0]) is np.float64 else 1)])
        return x + step * rates if step else rates

    with pytest.raises(InputError, match=r"differ from the system.* of `x1`"):
        scenario_from_system(control.nlsys(update, states=2, inputs=1, dt=step or 0), 1, 1, ranges=1)


def test_tracing_changes_nothing_that_another_thread_sees():
    seen, real = [], (np.zeros, math.sin, model_parts.zeros)

    def look():
        seen.append((np.zeros, math.sin, model_parts.zeros) == real and BUFFER.dtype == float)

    thread = threading.Thread(target=look)

    def update(t, x, u, params):
        if not thread.ident:
            thread.start()
            thread.join()
        return filled(t, x, u, params)

    traced(update)
    look()
    assert seen == [True, True]


def test_a_long_model_stays_within_the_limits_of_a_formula():
    def update(t, x, u, params):
        for _ in range(150):
            x = x + 0.01 * np.array([x[1], u[0] - np.sin(x[0])])
        return x

    assert_same_model(*traced(update))
