"""The linearised loop and its margins, against closed forms, python-control and the nonlinear simulation."""

import math

import control
import numpy as np
import pytest
from scipy.io import loadmat
from support.estimated_plants import PIPE, estimated
from support.sampled_plants import PENDULUM, TANK, TWO_INPUTS, sampled

from separatrix.controllers.laws.direct.law import linear_law
from separatrix.engine import Experiment, InputError, frequency_analysis, parse_scenario
from separatrix.engine.laws.direct.assembly import assemble_direct
from separatrix.engine.regulation import check_hardware
from separatrix.engine.regulation.actuators import actuators_of
from separatrix.engine.regulation.linear_loop import linearise
from separatrix.engine.simulation import run_experiment

CART = """
parameters.gain = 1
states = { x = { rate = "v", range = [-1, 1] }, v = { rate = "gain*u", range = [-1, 1] } }
inputs.u = {}
cost.running = "x^2 + v^2 + u^2"
"""
SLEWED = """
parameters.gain = 1
states.x = { rate = "x + gain*force", range = [-1, 1] }
states.force = { rate = "slew", range = [-2, 2] }
inputs.slew = { limits = [-50, 50] }
cost.running = "x^2 + force^2 + 0.1*slew^2"
"""
# Under u = r − x/2 + (the last u)/4, with x as predicted for u's arrival.
LAG = """
parameters.gain = 1
setpoints.r = { value = 0.5, range = [-1, 1] }
definitions.twice = "2*x"
states.x = { rate = "gain*u - x", range = [-1, 1] }
inputs.u = { limits = [-1, 1], delay = 0 }
cost.stage = "(x - r)^2 + change(u)^2"
hardware.sample_time = 0.5
simulation.duration = 10
"""


def direct(text, *weights):
    """A linear law, with a weight for each signal that it is given."""
    linear = np.array(weights, dtype=float).reshape(len(weights), -1)
    return assemble_direct(parse_scenario(text), linear_law(np.zeros(len(linear)), linear, np.zeros(linear.shape[1])))


def assert_alike(system, expected, frequencies=(0.03, 0.4, 1.1, 2.9), rtol=1e-5):
    s = 1j * np.array(frequencies)
    s = np.exp(s * system.dt) if system.dt else s
    np.testing.assert_allclose(system(s), expected(s), rtol=rtol)


def test_lqr_on_a_double_integrator_has_its_closed_form(tmp_path):
    found, L = frequency_analysis(sampled(CART)[1]), control.tf([3**0.5, 1], [1, 0, 0])
    [margin], crossover = found.margins, math.sqrt((3 + 13**0.5) / 2)
    assert found.is_stable and found.operating_point == pytest.approx({"x": 0, "v": 0, "u": 0})
    assert (margin.input, margin.gain, margin.phase_crossover) == ("u", math.inf, None)
    assert margin.crossover == pytest.approx(crossover, rel=1e-5)
    assert 60 < margin.phase == pytest.approx(math.degrees(math.atan(3**0.5 * crossover)), rel=1e-5)
    for system, expected in ((found.L, L), (found.S, 1 / (1 + L)), (found.T, L / (1 + L))):
        assert_alike(system, expected)
    assert_alike(found.closed_loop["x", "u_load"], control.tf(1, [1, 3**0.5, 1]))
    np.testing.assert_allclose(found.response("u"), L(1j * found.frequencies), rtol=1e-5)
    found.save_mat(tmp_path / "loop.mat")
    saved = loadmat(tmp_path / "loop.mat")
    assert_alike(control.ss(*(saved[key] for key in "ABCD"), saved["Ts"].item()), L)


def test_a_continuous_law_behind_a_delay_loses_that_much_phase_and_then_its_stability():
    controller = sampled(CART)[1]
    [nominal], late = (
        frequency_analysis(controller).margins,
        frequency_analysis(controller, experiment=Experiment(delay=0.3)),
    )
    assert late.margins[0].delay == pytest.approx(nominal.delay - 0.3, rel=1e-5) and "Padé" in late.remarks[0]
    assert_alike(late.L, lambda s: (3**0.5 * s + 1) / s**2 * np.exp(-0.3 * s), (0.1, 3, 40), rtol=2e-3)
    lost = frequency_analysis(controller, experiment=Experiment(delay=1.01 * nominal.delay))
    assert not lost.is_stable and not lost.margins and "unstable" in lost.remarks[0]
    assert control.feedback(lost.L).poles().real.max() > 0


def test_an_estimator_gives_the_loop_of_lqg_built_by_hand():
    controller = sampled(PENDULUM)[1]
    estimator, plant = controller.regulation.estimator, control.ss([[0, 1], [1, -0.1]], [[0], [1]], [1, 0], 0)
    A, B, C, _ = control.ssdata(plant := control.c2d(plant, 0.05))
    P = control.dlqe(A, np.eye(2), C, estimator.drift @ estimator.drift.T, 0.002**2)[1]
    M, K = P @ C.T / (C @ P @ C.T + 0.002**2), -controller(1e-6 * np.eye(2)).T / 1e-6
    corrected = np.eye(2) - M @ C
    L = control.ss((A - B @ K) @ corrected, (A - B @ K) @ M, K @ corrected, K @ M, 0.05) * plant
    found = frequency_analysis(controller)
    assert_alike(found.L, L, rtol=1e-3)
    frequencies = np.geomspace(0.1, 60, 300)
    gain, phase, _, swing, crossover, _ = control.stability_margins(control.frd(L, frequencies))
    [margin] = found.margins
    assert (margin.most_gain, margin.most_gain_frequency) == pytest.approx((gain, swing), rel=2e-3)
    assert (margin.phase, margin.crossover) == pytest.approx((phase, crossover), rel=2e-3)
    assert margin.gain == pytest.approx(20 * math.log10(-L(1).real), rel=2e-3) and margin.phase_crossover == 0


def test_with_offset_removal_and_two_inputs_the_real_step_agrees_with_the_closed_forms():
    model, controller = sampled(TWO_INPUTS)
    found, frequencies = frequency_analysis(controller), np.array([0.03, 0.4, 1.1, 2.9])
    for name, closed in zip("ab", linearise(model, controller).response(frequencies).T, strict=True):
        assert_alike(found.loop_at(name), lambda _, closed=closed: -closed / (1 + closed), rtol=1e-3)
    assert found.S.input_labels == ["a", "b"] and abs(found.closed_loop["x", "b_load"].dcgain()) < 1e-4


@pytest.mark.parametrize("delay", [0, 1.0, 0.7])
def test_a_direct_law_with_its_predictor_and_last_input_gives_the_loop_built_by_hand(delay):
    found = frequency_analysis(direct(LAG.replace("delay = 0", f"delay = {delay}"), -0.5, 0.25, 1))
    assert found.operating_point == pytest.approx({"x": 0.4, "u": 0.4, "r": 0.5})
    a, rows = math.exp(-0.5), math.ceil(delay / 0.5)
    newer = 1 - math.exp(delay - 0.5 * rows) if rows else 0  # the effect of the input that arrives within a sample

    def loop(z):
        plant = (newer * z + 1 - a - newer) / (z - a) / z**rows
        ages = np.minimum(0.5 * np.arange(rows + 1), delay)
        on_their_way = sum(-np.diff(np.exp(-ages))[k] / z ** (k + 1) for k in range(rows))
        return 0.5 * math.exp(-delay) * plant / (1 - 0.25 / z + 0.5 * on_their_way)

    assert_alike(found.L, loop, rtol=2e-4)
    assert found.closed_loop.output_labels == ["x", "twice", "u"]
    np.testing.assert_allclose(found.closed_loop.dcgain()[:, 0], [0.8, 1.6, 0.8], rtol=1e-4)


def grows(scenario, controller, rest, duration, **keys):
    """From just beside the rest, in the nonlinear simulation."""
    start = [rest[state.name] + 1e-5 for state in scenario.states]
    run = run_experiment(scenario, controller, Experiment(start=start, noise=0, **keys), duration)
    early, late = (np.ptp(run.x[np.abs(run.t / duration - middle) < 0.1, 0]) for middle in (0.4, 0.9))
    return late > max(0.9 * early, 1e-9)


def test_a_predicted_loop_with_an_estimator_goes_unstable_at_its_margins():
    text = "parameters.gain = 1" + PIPE.replace("0.2*u", "0.2*gain*u").replace("0.5, range", "0, range")
    scenario, _, controller = estimated(text)
    found = frequency_analysis(controller)
    [margin], rest = found.margins, found.operating_point
    for share in (0.98, 1.02):
        for keys in ({"parameters": {"gain": share * margin.most_gain}}, {"delay": share * margin.delay}):
            assert grows(scenario, controller, rest, 3000, **keys) == (share > 1)
            assert frequency_analysis(controller, experiment=Experiment(**keys)).is_stable == (share < 1)


@pytest.mark.parametrize("hardware", ["", "hardware.sample_time = 0.2"])
def test_a_rate_limit_as_a_state_has_its_margins_at_the_actuator(hardware):
    model, controller = sampled(SLEWED + hardware)
    found, check = frequency_analysis(controller), check_hardware(model, controller, 20.0)
    [margin], [reported] = found.margins, check.figures.margins
    assert (margin.input, margin.actuator) == ("slew", "force") and found.margin_at("slew") is margin
    assert (reported.phase, reported.least_gain) == pytest.approx((margin.phase, margin.least_gain), rel=1e-5)
    assert f"at force, phase margin {margin.phase:.3g}°, gain margin −{margin.gain:.3g} dB" in check.findings[0]
    if not hardware:
        on_x, on_force = -controller(1e-6 * np.eye(2))[:, 0] / 1e-6
        assert_alike(found.L, control.tf(on_x, [1, on_force]) * control.tf(1, [1, -1]))
    for gain, beyond in [(margin.least_gain, 0.98), *[(margin.most_gain, 1.02)] * bool(hardware)]:
        for factor in (beyond, 1 / beyond):
            keys = {"parameters": {"gain": gain * factor}}
            assert grows(model.scenario, controller, found.operating_point, 60, **keys) == (factor == beyond)


@pytest.mark.parametrize(
    ("rates", "limits", "expected"),
    [
        (("b", "a"), "state", "a"),  # a double integrator's force
        (("a", "-b"), "state", "u"),  # its speed
        (("3*sin(a)", "-b"), "input", "u"),  # a heading
        (("b", "3*sin(a)"), "input", "a"),  # a steering angle
        (("b", "a"), "input", "u"),  # the speed of a position that is integrated
        (("b", "3*sin(a)"), "", "u"),  # nothing is limited
        (("b", "a + u"), "state", "u"),  # the input acts by itself too
    ],
)
def test_which_states_are_actuators(rates, limits, expected):
    limited = {key: "limits = [-2, 2]," * (limits == key) for key in ("state", "input")}
    scenario = parse_scenario(f"""
    states.x = {{ rate = "{rates[0]}", range = [-1, 1] }}
    states.b = {{ rate = "{rates[1]}", range = [-1, 1] }}
    states.a = {{ {limited["state"]} rate = "u", range = [-1, 1] }}
    inputs.u = {{ {limited["input"]} unit = "" }}
    cost.running = "x^2 + b^2 + a^2 + u^2"
    """)
    assert actuators_of(scenario)[0].name == expected


def test_the_point_is_where_an_experiment_ends():
    changes = {"setpoints": {"level": "1 + 0.44*step(t - 5)"}, "loads": {"h": "-0.01*t", "q": "sign(h)"}}
    experiment = Experiment(duration=10, sample_time=0.2, dropouts={"h": "t < 1"}, **changes)
    found = frequency_analysis(sampled(TANK)[1], experiment=experiment, parameters={"gain": 0.8})
    assert found.operating_point == pytest.approx({"level": 1.44, "h": 1.44, "q": (0.6 + 0.1) / 0.8}, rel=1e-5)
    assert found.L.dt == 0.2 and found.closed_loop["h", "level"].dcgain() == pytest.approx(1, rel=1e-3)
    assert np.abs(found.L.poles() - math.exp(-0.2 * 0.25 / 1.2)).min() < 1e-6  # the tank's own, at that level
    assert "leaves out the experiment's dropouts, and its load on q" in found.remarks[0]


def test_a_set_point_with_a_rate_is_held_still_and_replaced_definitions_are_left_out():
    moving = (
        'setpoints.r = { value = 0.5, range = [-1, 1], rate = "rv" }\nsetpoints.rv = { value = 1, range = [-2, 2] }'
    )
    controller = direct(LAG.replace("setpoints.r = { value = 0.5, range = [-1, 1] }", moving), -0.5, 0.25, 1, 1)
    found = frequency_analysis(controller, experiment=Experiment(definitions={"twice": "sign(x)"}))
    assert found.operating_point == pytest.approx({"x": 0.4, "u": 0.4, "r": 0.5, "rv": 0})
    assert "rv is 0 and not 1" in found.remarks[0] and "replaced definitions" in found.remarks[1]
    assert frequency_analysis(controller, setpoints={"rv": 1}).operating_point["x"] == pytest.approx(0.8)


CORNER = "tables.curve = { x = [-1, 0.4, 1], y = [-1, 0.4, 2] }" + LAG.replace("gain*u", "curve(u)")
CIRCLING = LAG.replace('"gain*u - x"', '"u - x + 2*y"') + 'states.y = { rate = "1", range = [-1, 1] }'


@pytest.mark.parametrize(
    ("text", "weights", "setpoint", "words", "is_stable"),
    [
        (LAG, (-0.5, 0.25, 3), 0.9, "u rests on its limit of 1", True),
        (LAG, (-0.5, 0.25, 2.5), 0.5, "The controller has a kink", False),
        (LAG, (-6, 0, 1), 0.5, "This rest is unstable", False),
        (CORNER, (-0.5, 0.25, 1), 0.5, "The rate of x has a kink", False),
        (CIRCLING, (-0.5, 0, 0.25, 1), 0.5, "does not come to rest", False),
    ],
    ids=["on a limit", "at its edge", "unstable", "a table's corner", "never at rest"],
)
def test_where_there_is_no_margin_a_sentence_says_why(text, weights, setpoint, words, is_stable):
    found = frequency_analysis(direct(text, *weights), setpoints=[setpoint])
    assert not found.margins and found.margin_at("u") is None and found.is_stable == is_stable
    assert words in found.remarks[0] and words in repr(found)
    if not found.is_linearised:
        with pytest.raises(InputError, match=words):
            _ = found.L


def test_a_kink_beside_the_rest_is_named_and_a_smooth_bend_is_not():
    def remarks(text, setpoint):
        found = frequency_analysis(direct(text, -0.5, 0.25, 1), setpoints=[setpoint])
        assert found.margins
        return " ".join(found.remarks)

    assert "the rate of x has a kink" in remarks(CORNER, 0.49) and not remarks(CORNER, 0.4)
    assert "the cost has a kink" in remarks(LAG.replace("(x - r)^2", "abs(x - r)"), 0.01)
    assert not remarks(LAG.replace("gain*u", "tanh(5*u)"), 0.01)


def test_a_signal_far_from_zero_and_a_wrapping_sensor_change_no_margin():
    shifted = PENDULUM.replace('range = ["-pi", "pi"], angle = true', "range = [99998, 100002], target = 1e5")
    shifted = shifted.replace("(theta)", "(theta - 1e5)")
    wrapping = PENDULUM.replace('value = "theta"', 'value = "mod(theta, 2*pi)"')
    for text in (shifted, wrapping):
        model, controller = sampled(text)
        closed, found = linearise(model, controller).response(np.array([1.1]))[:, 0], frequency_analysis(controller)
        assert_alike(found.T, lambda _, closed=closed: -closed[0], [1.1], rtol=1e-3)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"setpoints": {"levle": 1}}, 'Did you mean "level"'),
        ({"parameters": {"level": 1}}, "This is a set-point"),
        ({"parameters": {"gain": "1/0"}}, "parameters.gain"),
        ({"experiment": "step"}, "There is no experiment"),
        ({"experiment": Experiment(delay=-1)}, "delay"),
        ({"scenario": parse_scenario(CART)}, "its states are"),
    ],
)
def test_bad_requests_are_refused(keys, words):
    with pytest.raises(InputError, match=words.replace('"', ".")):
        frequency_analysis(sampled(TANK)[1], **keys)
