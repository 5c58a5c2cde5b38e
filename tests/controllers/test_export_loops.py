"""The exported loops do what the simulator's does."""

import re
import runpy
from functools import cache

import numpy as np
import pytest
import rebuilt_law
from chips.in_the_loop import close_the_loop, simulated
from loop_runners import LOOPS, in_engine
from support.estimated_plants import PIPE_REST, estimated, through_the_pipe
from support.sampled_plants import PENDULUM, TANK, TWO_INPUTS, sampled

from separatrix.controllers.exports import FORMATS
from separatrix.controllers.exports.signals import measurements_of
from separatrix.engine.scenario import Experiment

# Stiff, so that the prediction halves its steps, and with a nonlinear sensor, so that a restart takes several passes.
STIFF = """
states.x = { rate = "-x^3 + y", range = [-1, 1] }
states.y = { rate = "-60*(y - u)", range = [-1, 1] }
inputs.u = { limits = [-1, 1] }
cost.running = "x^2 + u^2"
measurements.level = { value = "exp(x)", noise = 0.001 }
hardware.sample_time = 0.2
"""
MEASURED = TANK.replace(', offset_free = ["h"]', "")
# The scenario, the start, and what the loop is told of it.
CASES = {
    "set-point and load": (TANK, [0.3], None),
    "angle": (PENDULUM, [3.0, 1.0], [3.0, 1.0]),
    "two inputs": (TWO_INPUTS, [0.5, -0.5], None),
    "stiff": (STIFF, [0.9, -0.5], None),
    "no estimator": (MEASURED, [1.8], [1.8]),
}
SAMPLES = 80


def through_mishaps(case, runner, folder):
    """Noise, lost and absurd measurements, a sensor's bias, and set-points that step, leave their range and are NaN."""
    text, start, x0 = CASES[case]
    model, controller = sampled(text)
    errors = np.random.default_rng(0).normal(scale=1e-3, size=(SAMPLES, len(measurements_of(controller))))
    errors[[10, 11, 20, 30, 40], 0] += np.nan, np.nan, np.inf, 1e4 * bool(controller.regulation), 1.5
    errors[60:] += 0.2
    setpoints = np.resize(np.repeat([1.2, np.nan, 0.7, 9.0], 9), (SAMPLES, len(controller.setpoints)))
    with runner(controller, folder, x0) as step:
        return close_the_loop(model.scenario, controller.sample_time, step, start, errors, setpoints)


@cache
def expected(case):
    return through_mishaps(case, in_engine, None)


@pytest.mark.parametrize("language", LOOPS)
@pytest.mark.parametrize("case", CASES)
def test_a_loop_comes_through_mishaps_as_the_engines_does(case, language, tmp_path):
    u = through_mishaps(case, LOOPS[language], tmp_path)
    assert np.isfinite(u).all() and np.ptp(u[50:]) > 0.01
    np.testing.assert_allclose(u, expected(case), rtol=0, atol=1e-3 if "float" in language else 1e-8)


@cache
def simulated_tank():
    model, controller = sampled(TANK)
    steps = {"level": "1 + 0.5*step(t - 20.05) - 0.9*step(t - 60.05)"}
    experiment = Experiment(start=(0.3,), setpoints=steps, loads={"q": "0.1"}, noise={"h": 0.002})
    return simulated(model.scenario, controller, experiment, 1000)


@pytest.mark.parametrize("language", LOOPS)
def test_a_loop_agrees_with_the_simulator_over_a_thousand_steps(language, tmp_path):
    (model, controller), (start, noise, setpoints, simulators) = sampled(TANK), simulated_tank()
    with LOOPS[language](controller, tmp_path, None) as step:
        loaded = close_the_loop(model.scenario, 0.1, lambda row: step(row) + 0.1, start, noise, setpoints)
    assert np.ptp(setpoints) > 0.8 and noise.std() > 0.001
    np.testing.assert_allclose(loaded - 0.1, simulators, rtol=0, atol=1e-4 if "float" in language else 1e-6)


@pytest.mark.parametrize("suffix", [suffix for suffix in FORMATS if suffix != ".mat"])
def test_the_header_says_how_to_run_the_loop(suffix, tmp_path):
    for path in sampled(TWO_INPUTS)[1].export(tmp_path / f"law{suffix}").paths:
        text = path.read_text("utf-8", "replace")
        assert "Sample time: 0.1," in text and "1. x: target 0" in text
        assert re.search(r"Measurements y, in order:\W+1\. position", text)


def test_the_python_loop_shows_its_estimate_and_checks_its_arguments(tmp_path):
    controller = sampled(TANK)[1]
    loop = runpy.run_path(str(controller.export(tmp_path / "law.py").paths[0]))["Regulator"]()
    reference = controller.regulator()
    for y, setpoints in [(0.5, None), (0.6, {"level": 1.4}), ([0.65], 0.8), (0.6, None)]:
        np.testing.assert_allclose(loop.step(y, setpoints), reference.step(y, setpoints), strict=True)
    np.testing.assert_allclose([loop.estimate, loop.loads], [reference.estimate, reference.loads])
    for wrong in ([[0.5, 0.5]], [0.5, [1, 1]], [[[0.5], [0.5]]]):
        with pytest.raises(ValueError, match=r"shape"):
            loop.step(*wrong)


@pytest.mark.parametrize("suffix", [".csv", ".mat"])
def test_the_tables_hold_the_loops_numbers(suffix, tmp_path):
    controller = sampled(TWO_INPUTS)[1]
    estimator, removal = controller.regulation.estimator, controller.regulation.removal
    tables = rebuilt_law.read(controller.export(tmp_path / f"law{suffix}").paths[0])
    assert tables["sample_time"].item() == 0.1 and tables["filter_substeps"].item() == estimator.substeps
    np.testing.assert_array_equal(tables["filter_drift"], estimator.drift)
    np.testing.assert_array_equal(tables["shift_freedom"], removal.freedom)
    for name, program in {"model": estimator.model, "sensors": estimator.sensors, "balance": removal.balance}.items():
        given = np.linspace(0.1, 0.9, program.arguments)
        np.testing.assert_allclose(rebuilt_law.run_program(tables, name, given), program(given[None])[0])


@pytest.mark.parametrize("language", LOOPS)
def test_a_direct_laws_loop_removes_an_offset_through_a_delay(language, tmp_path):
    with LOOPS[language](estimated()[2], tmp_path, None) as step:
        x, _ = through_the_pipe(step, 90, load=0.2, gain=1.1)
    assert x[-1] @ [1, 0.5] == pytest.approx(0.5 * PIPE_REST, abs=1e-5)
