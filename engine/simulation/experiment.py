"""Running an experiment on any controller: the whole loop as hardware has it, under changing conditions."""

from dataclasses import replace
from numbers import Integral

import numpy as np

from separatrix.controllers.arrays import wrap
from separatrix.controllers.controller import Controller
from separatrix.engine.basics.arrays import Array, Mask
from separatrix.engine.basics.errors import InputError
from separatrix.engine.basics.progress import UNWATCHED, Monitor
from separatrix.engine.scenario import Experiment, Scenario
from separatrix.engine.simulation.endings import Ending
from separatrix.engine.simulation.field import TIME
from separatrix.engine.simulation.integration import new_runs, record_run
from separatrix.engine.simulation.knots import signal_knots
from separatrix.engine.simulation.loop import Loop
from separatrix.engine.simulation.requests import checked_sample_time, positive
from separatrix.engine.simulation.rig import Rig, noise_of, rig_for
from separatrix.engine.simulation.run import Run
from separatrix.engine.simulation.sampler import Sampler, Timing, build_sampler
from separatrix.engine.simulation.step_size import Plan

_TOLERANCE = 1e-8
_AT_TARGET = 1e-4  # half-ranges: an experiment seldom lasts long enough for the last digit
# A continuous law with noise or a delay is sampled this much faster than its fastest pole, and than the delay.
_PER_POLE, _PER_DELAY, _MOST_FINE_SAMPLES = 50, 4, 200_000
_LONGEST_QUEUE = 1_000_000


def run_experiment(
    scenario: Scenario, controller: Controller, experiment: Experiment, duration: float, monitor: Monitor = UNWATCHED
) -> Run:
    """`duration` holds unless the experiment has its own. The estimator is not told the start.

    Without a start, the plant begins at the target of the set-points at t = 0.
    """
    duration = positive(duration if experiment.duration is None else experiment.duration, "duration")
    deviations, sample_time = noise_of(scenario, controller, experiment), experiment.sample_time
    sample_time = controller.sample_time if sample_time is None else sample_time
    timing = Timing(checked_sample_time(sample_time, duration), _checked_delay(experiment.delay, duration))
    rig, seed = rig_for(scenario, controller, experiment), _checked_seed(experiment.seed)
    start = rig.targets(np.zeros(1))[0] if experiment.start is None else experiment.start
    needs_sampler = bool(controller.regulation or rig.setpoints_move or deviations.any() or timing.delay)
    if not (needs_sampler or rig.signals or experiment.loads or experiment.parameters or rig.is_out_of_range):
        loop = Loop(rig.circuit.scenario, controller, duration, sample_time)
        run = loop.run(start, disturbance="worst" if rig.worst else None, monitor=monitor)
        return _with_targets(run, rig)

    z, remark = rig.circuit.scaled(start, "start", many=False), ""
    if not timing.sample_time and (deviations.any() or timing.delay):
        timing = _fine_timing(Loop(rig.circuit.scenario, controller, duration), timing.delay)
        remark = f" For the noise or the delay, the continuous law was sampled every {timing.sample_time:g}."
    if timing.whole_samples > _LONGEST_QUEUE:
        raise InputError(f"it is {timing.whole_samples:,} samples long. Shorten it, or sample slower.", key="delay")
    knots = signal_knots(rig.signals.program, duration) if rig.signals else np.array([duration])
    noises = rig.circuit.state_noise, rig.plant.cost_noise
    plan = Plan(duration, _AT_TARGET / 1e3, np.inf, timing.sample_time, *noises, True, np.inf, knots, timing.lag)

    def attempt(deviations: Array, plan: Plan) -> tuple[Ending, Sampler | None]:
        sampler = build_sampler(controller, rig.world, deviations, timing) if needs_sampler else None
        wiring = rig.circuit.wiring(rig.plant, rig.disturbances, rig.worst, sampler)
        runs = new_runs(wiring, z[None], _TOLERANCE, sampler.wires(1, seed) if sampler else None)
        trace = record_run(runs, plan, monitor, sampler.estimated.stop if sampler else 0)
        targets, shift = rig.targets(trace.rows[:, TIME]), sampler.state_shifts(trace.wires, len(z)) if sampler else 0.0
        return Ending(trace, scenario, rig.plant, rig.circuit.frame, targets, _offset_free(controller), shift), sampler

    def without_noise() -> Ending:
        return attempt(0 * deviations, plan._replace(smooth=False))[0]

    ending, sampler = attempt(deviations, plan)
    outcome, reason = ending.judged(_AT_TARGET, "", without_noise if deviations.any() else None)
    run, rows = rig.circuit.as_run(ending.trace.rows, outcome, reason + remark), ending.trace.rows
    if sampler and (controller.regulation or deviations.any()):
        run = replace(run, measurements=rows[:, sampler.measured].copy())
    if sampler and controller.regulation:
        estimates, loads = np.hsplit(rows[:, sampler.estimated], [len(z)])
        turns = np.where(controller.angles, 2 * np.pi, 0.0)
        run = replace(run, estimates=run.x + wrap(estimates - run.x, turns), loads=loads.copy() if loads.size else None)
    return _with_targets(run, rig)


def _offset_free(controller: Controller) -> Mask | None:
    removal = controller.regulation.removal if controller.regulation else None
    return np.asarray(~removal.freedom[: len(controller.states)].any(axis=1)) if removal else None


def _with_targets(run: Run, rig: Rig) -> Run:
    if not rig.circuit.scenario.setpoints:
        return run
    return replace(run, setpoints=rig.setpoints(run.t), targets=rig.targets(run.t))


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
