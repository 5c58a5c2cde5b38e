"""The simulator's whole loop, against the reference loop and closed forms."""

import numpy as np
import pytest
from support.sampled_plants import PENDULUM, TANK, TWO_INPUTS, sampled

from separatrix.engine.basics.errors import InputError
from separatrix.engine.scenario import Experiment
from separatrix.engine.simulation import Outcome, run_experiment

# u = level − (x − level)·(√2 − 1), so that the loop is x' = −√2·(x − level) + load.
LAG = """
parameters = { a = 1, twice = "2*a" }
setpoints.level = { value = 0, range = [-0.5, 0.5] }
states.x = { rate = "-twice/2*x + u", range = [-1, 1], target = "level" }
inputs.u = { target = "level" }
cost.running = "(x - level)^2 + (u - level)^2"
"""
POLE = np.sqrt(2)


def run(text, duration, **keys):
    model, controller = sampled(text)
    return run_experiment(model.scenario, controller, Experiment(**keys), duration)


def at_samples(run):
    """The rows just after each sample."""
    return np.flatnonzero(np.diff(run.t, prepend=0) == 0)


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        (PENDULUM, {"start": (3, 2), "loads": {"theta": "1000*pulse(t, 1.01, 0.002)"}}),
        (TWO_INPUTS, {"start": (0.5, -1), "loads": {"y": "0.6"}, "noise": {"position": 0.01}}),
        (TANK, {"setpoints": {"level": "1 + 0.7*sin(t)"}, "parameters": {"gain": "1.1"}, "noise": {"h": 0.001}}),
    ],
    ids=["a restart", "a limit on the shift", "set-points"],
)
def test_the_simulator_runs_the_reference_loop(text, keys):
    controller = sampled(text)[1]
    result, regulator = run(text, 80 * controller.sample_time, **keys), controller.regulator()
    rows = at_samples(result)
    assert len(rows) >= 80
    for row in rows:
        u = regulator.step(result.measurements[row], None if result.setpoints is None else result.setpoints[row])
        np.testing.assert_allclose(result.u[row], u, atol=1e-8)


def test_a_continuous_law_follows_a_step_at_the_cost_of_lqr():
    result = run(LAG, 20, setpoints={"level": "0.9*step(t - 3)"})
    np.testing.assert_allclose(result.x[:, 0], -0.5 * np.expm1(-POLE * np.maximum(result.t - 3, 0)), atol=1e-6)
    assert result.cost == pytest.approx((POLE - 1) * 0.25, rel=1e-5) and result.outcome is Outcome.SETTLED
    assert result.targets[[0, -1], 0] == pytest.approx([0, 0.5])


@pytest.mark.parametrize(
    ("keys", "offset"),
    [
        ({"loads": {"u": "0.1"}}, 0.1 / POLE),
        ({"loads": {"x": "-0.1*step(t - 2)"}, "sample_time": 0.3}, -0.1 / POLE),
        ({"parameters": {"a": "1 + step(t - 1)"}, "setpoints": {"level": 0.4}}, -0.4 / (POLE + 1)),
    ],
)
def test_a_steady_offset_is_called_that(keys, offset):
    result = run(LAG, 15, **keys)
    assert result.outcome is Outcome.STEADY_OFFSET and f"{abs(offset):.2g} too" in result.reason
    assert (result.x - result.targets)[-1, 0] == pytest.approx(offset, rel=1e-5)
    assert run(LAG, 2.5, **keys).outcome is Outcome.OUT_OF_TIME


@pytest.mark.parametrize("delay", [0.04, 0.2, 0.25])
def test_each_input_arrives_a_delay_after_its_sample(delay):
    result = run(LAG, 2, start=(1,), sample_time=0.1, delay=delay)
    samples = 0.1 * np.arange(15)
    given = (1 - POLE) * np.interp(samples, result.t, result.x[:, 0])
    np.testing.assert_allclose(np.interp(samples + delay + 1e-6, result.t, result.u[:, 0]), given, atol=1e-7)
    assert np.abs(result.u[result.t < delay - 1e-9]).max() < 1e-12


def test_a_continuous_law_goes_unstable_at_its_delay_margin():
    """x' = −x(t − delay) does so at π/2."""
    integrator = LAG.replace("-twice/2*x + u", "u - level")
    early, late = (run(integrator, 150, start=(0.1,), delay=share * np.pi / 2) for share in (0.98, 1.02))
    assert np.abs(early.x[early.t > 140]).max() < 0.06 and np.abs(late.x[late.t > 140]).max() > 0.15


def test_noise_has_its_size_and_its_seed_and_is_told_from_an_offset():
    first, again, other = (run(PENDULUM, 40, start=(1, 0), seed=seed) for seed in (1, 1, 2))
    rows = at_samples(first)
    assert (first.measurements - first.x[:, :1])[rows].std() == pytest.approx(0.002, rel=0.1)
    assert first.cost == again.cost != other.cost and first.outcome is Outcome.NEAR_TARGET
    assert run(PENDULUM, 40, start=(1, 0), noise=0).outcome is Outcome.SETTLED
    assert run(PENDULUM, 40, loads={"u": "0.1"}).outcome is Outcome.STEADY_OFFSET


@pytest.mark.parametrize("sample_time", [None, 0.25])
def test_offset_removal_undoes_a_wrong_inflow(sample_time):
    result = run(TANK, 30, parameters={"gain": "1.1*gain"}, setpoints={"level": 1.3}, sample_time=sample_time)
    assert result.outcome is Outcome.SETTLED
    assert result.loads[-1, 0] == pytest.approx(0.1 * result.u[-1, 0], rel=1e-4)


def test_states_that_must_move_to_remove_an_offset_do_not_count_as_one():
    result = run(TWO_INPUTS, 30, loads={"x": "0.1"})
    assert result.outcome is Outcome.SETTLED and "y rests at -0.1." in result.reason


def test_the_level_hardly_overshoots_after_a_long_saturation():
    result = run(TANK, 330, parameters={"gain": "1.1"}, loads={"h": "-0.7*(t < 300)"})
    assert result.outcome is Outcome.SETTLED and result.x.min() < 0.7 and result.x.max() < 1.05


def test_a_target_beyond_a_fold_leaves_the_input_near_its_best():
    """At rest x = u·exp(1 − u) + load, which is highest at u = 1."""
    text = """
    states.x = { rate = "u*exp(1 - u) - x", range = [0, 1], target = 0.8 }
    inputs.u = { limits = [0, 2], target = 0.47167 }
    cost.running = "(x - 0.8)^2 + (u - 0.47167)^2"
    hardware = { sample_time = 0.05, offset_free = ["x"] }
    """
    result = run(text, 30, loads={"x": "-0.25"})
    assert np.ptp(result.u[result.t > 20]) < 0.1 and result.x[-1, 0] == pytest.approx(0.75, abs=0.003)


def test_a_controller_without_a_schedule_ignores_the_setpoints():
    model, controller = sampled(LAG)
    result = run_experiment(model.scenario, controller.at(), Experiment(setpoints={"level": "0.3*step(t - 1)"}), 9)
    assert result.outcome is Outcome.STEADY_OFFSET and np.abs(result.x).max() < 1e-12


@pytest.mark.parametrize(
    ("keys", "key"),
    [
        ({"loads": {"v": "1"}}, "loads.v"),
        ({"loads": {"u": "y"}}, "loads.u"),
        ({"setpoints": {"levle": "1"}}, "setpoints.levle"),
        ({"noise": {"x": -1}}, "noise.x"),
        ({"seed": -1}, "seed"),
        ({"delay": -1}, "delay"),
        ({"start": (1, 2)}, "start"),
    ],
)
def test_a_bad_experiment_is_refused_with_its_place(keys, key):
    with pytest.raises(InputError) as refusal:
        run(LAG, 1, **keys)
    assert refusal.value.key == key
