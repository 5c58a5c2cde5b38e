"""Running an experiment on any controller: the whole loop as hardware has it, under changing conditions."""

from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache, partial
from numbers import Integral
from typing import TypeVar

import casadi
import numpy as np

from separatrix.controllers.arrays import wrap
from separatrix.controllers.controller import Controller
from separatrix.controllers.schedule import read_setpoints
from separatrix.engine.basics.arrays import Array
from separatrix.engine.basics.errors import InputError
from separatrix.engine.basics.progress import UNWATCHED, Monitor
from separatrix.engine.scenario import Experiment, Scenario
from separatrix.engine.scenario.text.schema import BENCH_KEYS
from separatrix.engine.simulation.closed_loop import ClosedLoop, NativeController
from separatrix.engine.simulation.driver import Stop, simulate
from separatrix.engine.simulation.endings import Ending
from separatrix.engine.simulation.fast_sampling import averaging, hold_remark, samples_for_a_long_run, slowed
from separatrix.engine.simulation.field import TIME
from separatrix.engine.simulation.loop import Loop
from separatrix.engine.simulation.requests import (
    MOST_STEPS,
    WORST,
    check_names,
    checked_duration,
    checked_sample_time,
    disturbance_formulas,
    positive,
)
from separatrix.engine.simulation.run import Run
from separatrix.engine.simulation.sampler import Timing
from separatrix.engine.simulation.sticking import jumps_with
from separatrix.engine.simulation.surroundings import FORMULA_KEYS, Surroundings, T, measured_by, surroundings_of

Value = TypeVar("Value")

_TOLERANCE = 1e-8
_AT_TARGET = 1e-4  # half-ranges: an experiment seldom lasts long enough for the last digit
# A continuous law with noise or a delay is sampled this much faster than its fastest pole, and than the delay.
_PER_POLE, _PER_DELAY, _MOST_FINE_SAMPLES = 50, 4, 200_000
_LONGEST_QUEUE = 1_000_000


def run_experiment(
    scenario: Scenario,
    controller: Controller,
    experiment: Experiment,
    duration: float | None = None,
    monitor: Monitor = UNWATCHED,
) -> Run:
    """`duration` applies unless the experiment has its own, and is by default the scenario's.

    The estimator is not told the start. Without a start, the plant begins at the target of the set-points at t = 0,
    or in the middle of its ranges if there is no target.
    """
    duration = checked_duration(scenario, duration if experiment.duration is None else experiment.duration)
    deviations, seed = _deviations(scenario, controller, experiment.noise), _checked_seed(experiment.seed)
    if (held := _samples_in_a_hold(scenario, controller, experiment, duration)) > 1:
        deviations = deviations * (averaging(scenario, held) if controller.regulation else held**-0.5)
        controller = slowed(scenario, controller, held)
    sample_time = controller.sample_time if experiment.sample_time is None else experiment.sample_time
    timing = Timing(checked_sample_time(sample_time, duration), _checked_delay(experiment.delay, duration))
    schedule = controller.schedule if controller.scenario == scenario.text else None
    changes = {key: getattr(experiment, key) for key in FORMULA_KEYS}
    surroundings = _as_read_by(controller, surroundings_of(scenario, schedule, **changes))
    misreads = bool(deviations.any() or experiment.sensor_errors or experiment.dropouts)
    changed = [*surroundings.loads.values(), *(surroundings.definitions[name] for name in experiment.definitions)]
    # A continuous law would slide along a jump that its own inputs cause, as those of a quantised actuator do.
    needs_samples = bool(misreads or timing.delay or experiment.manual or jumps_with(scenario.general.u, changed))
    formulas = disturbance_formulas(experiment.disturbances, len(scenario.disturbances))
    setpoints_move = any(casadi.depends_on(formula, T) for formula in surroundings.setpoints.values())
    if setpoints_move and formulas == (WORST,):
        raise InputError(
            f'"{WORST}" is the answer to one target, and the set-points move. Keep them constant, or give a formula.',
            key="disturbances",
        )
    first, is_clamped, native = _at_the_start(surroundings, controller)
    start = _references(surroundings, np.zeros(1))[1][0] if experiment.start is None else experiment.start
    is_whole = bool(scenario.sampled or controller.regulation or setpoints_move or needs_samples)
    is_the_model = not (experiment.loads or experiment.parameters or experiment.definitions)
    if is_the_model and not (is_whole or is_clamped) and formulas in ((), (WORST,)):
        run = Loop(first, controller, duration, sample_time).run(start, disturbance=formulas or None, monitor=monitor)
        return _with_references(replace(run, reason=run.reason + hold_remark(held)), surroundings)

    z, remark = native.scaled(start, "start", many=False)[None], hold_remark(held)
    if not timing.sample_time and needs_samples:
        timing = _fine_timing(Loop(first, controller, duration), timing.delay)
        cause = "the noise or the delay" if deviations.any() or timing.delay else "this experiment"
        remark = f" For {cause}, the continuous law was sampled every {timing.sample_time:g}."
    if (queue := timing.whole_samples.max()) > _LONGEST_QUEUE:
        raise InputError(f"it is {queue:,.0f} samples long. Shorten it, or sample slower.", key="delay")

    def attempt(noise: Array, smooth: bool) -> Ending:
        loop = ClosedLoop(surroundings, native, timing, formulas, noise if is_whole else None)
        stop, wires = Stop(duration, _AT_TARGET / 1e3, earliest=np.inf), loop.wires(1, seed=seed)
        runs = simulate(loop, z, stop, _TOLERANCE, monitor, wires=wires, record=True, smooth=smooth)
        return Ending(loop, runs, _references(surroundings, runs.records[0][:, TIME])[1])

    ending = attempt(deviations, smooth=True)
    without_noise = partial(attempt, 0 * deviations, smooth=False) if deviations.any() else None
    outcome, reason = ending.judged(_AT_TARGET, "", without_noise)
    run, sampler = ending.as_run(outcome, reason + remark), ending.loop.sampler
    if sampler and (controller.regulation or misreads):
        run = replace(run, measurements=ending.rows[:, sampler.measured].copy())
    if sampler and controller.regulation:
        estimates, loads = np.hsplit(ending.rows[:, sampler.estimated], [len(scenario.states)])
        turns = np.where(controller.angles, 2 * np.pi, 0.0)
        run = replace(run, estimates=run.x + wrap(estimates - run.x, turns), loads=loads.copy() if loads.size else None)
    if scenario.sampled and scenario.setpoints:
        asked = surroundings.asked_setpoints
        return replace(run, setpoints=read_setpoints(asked(ending.rows[:, : asked.arguments]), scenario.setpoints))
    return _with_references(run, surroundings)


def _samples_in_a_hold(scenario: Scenario, controller: Controller, experiment: Experiment, duration: float) -> int:
    """Whatever happens at single samples needs them all."""
    h, by_sample = controller.sample_time, (getattr(experiment, key) for key in ("sample_time", "delay", *BENCH_KEYS))
    if not h or duration <= MOST_STEPS * h or any(by_sample):
        return 1
    return samples_for_a_long_run(Loop(scenario, controller, duration).samples_in_a_hold(), h, duration)


@lru_cache(maxsize=8)
def _at_the_start(surroundings: Surroundings, controller: Controller) -> tuple[Scenario, bool, NativeController]:
    """The scenario at the first set-points, whether those were clamped to their ranges, and the controller there."""
    moves_the_target, first = (
        surroundings.setpoints and not surroundings.scenario.sampled,
        surroundings.scenario_at(0.0),
    )
    asked = surroundings.asked_setpoints([0.0]) if moves_the_target else None
    is_clamped = asked is not None and asked.tolist() != [each.value for each in first.setpoints]
    given = {each.name: each.value for each in first.setpoints}
    # A saved controller may have a narrower range than its scenario gives a heading.
    is_clamped |= any(not each.low <= given.get(each.name, each.value) <= each.high for each in controller.setpoints)
    return first, is_clamped, NativeController(first, controller)


def _references(surroundings: Surroundings, t: Array) -> tuple[Array, Array]:
    """The clamped set-points, (len(t), k), and the targets, (len(t), n)."""
    scenario, schedule = surroundings.scenario, surroundings.schedule
    if schedule is None:
        s = np.tile([each.value for each in scenario.setpoints], (len(t), 1))
        return s, np.tile([state.target for state in scenario.states], (len(t), 1))
    s, point = np.hsplit(schedule.at(surroundings.asked_setpoints(t[:, None])), [len(scenario.setpoints)])
    return s, point[:, : len(scenario.states)]


def _with_references(run: Run, surroundings: Surroundings) -> Run:
    setpoints, targets = _references(surroundings, run.t)
    return replace(run, setpoints=setpoints, targets=targets) if setpoints.size else run


def _deviations(scenario: Scenario, controller: Controller, noise: float | Mapping[str, float] | None) -> Array:
    """(p,), the standard deviations on what the controller reads. Only a noise of 0 takes a sensor's rounding away."""
    declared = {each.name: each for each in scenario.measurements}
    if isinstance(noise, Mapping):
        check_names(noise, declared or measured_by(controller), "measurement" if declared else "state", "noise")
        sizes = {name: each.noise for name, each in declared.items() if name not in noise}
        sizes |= {name: positive(size, f"noise.{name}") for name, size in noise.items() if size}
    else:
        factor = 1.0 if noise is None else noise and positive(noise, "noise")
        sizes = {name: factor * each.noise for name, each in declared.items() if factor}
    sizes |= {name: replace(declared[name], noise=size).deviation for name, size in sizes.items() if declared}
    sizes = _by_reading(scenario, controller, sizes)
    return np.array([sizes.get(name, 0.0) for name in measured_by(controller)], dtype=float)


def _by_reading(scenario: Scenario, controller: Controller, values: Mapping[str, Value]) -> dict[str, Value]:
    """A controller without an estimator reads the states, and what ails the sensor of a state ails that state."""
    if controller.regulation or not scenario.measurements:
        return dict(values)
    pairs = zip(scenario.equations.measurements.elements(), scenario.measurements, strict=True)
    return {str(formula): values[sensor.name] for formula, sensor in pairs if sensor.name in values}


def _as_read_by(controller: Controller, surroundings: Surroundings) -> Surroundings:
    is_faulty = surroundings.sensor_errors or surroundings.dropouts
    if controller.regulation or not (is_faulty and surroundings.scenario.measurements):
        return surroundings
    renamed = partial(_by_reading, surroundings.scenario, controller)
    return replace(
        surroundings, sensor_errors=renamed(surroundings.sensor_errors), dropouts=renamed(surroundings.dropouts)
    )


def _checked_delay(delay: float | None, duration: float) -> float:
    return min(positive(delay, "delay"), duration) if delay else 0.0


def _checked_seed(seed: int | None) -> int:
    if seed is not None and not (isinstance(seed, Integral) and seed >= 0):
        raise InputError(f"must be a whole number from 0 up, not {seed!r}.", key="seed")
    return int(seed or 0)


def _fine_timing(loop: Loop, delay: float) -> Timing:
    """Holding delays an input by half a sample on average, which counts towards the delay."""
    target, nudges = np.array([state.target for state in loop.scenario.states]), 1e-6 * loop.controller.scale
    slopes = (loop.flow(target + np.diag(nudges)) - loop.flow(target)) / nudges[:, None]
    fastest = np.abs(np.linalg.eigvals(np.nan_to_num(slopes))).max()
    sample_time = min(1 / (_PER_POLE * max(fastest, 1 / loop.duration)), delay / _PER_DELAY or np.inf)
    sample_time = float(f"{max(sample_time, loop.duration / _MOST_FINE_SAMPLES):.1g}")
    return Timing(sample_time, max(delay - sample_time / 2, 0.0))
