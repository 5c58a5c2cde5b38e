"""The estimator and the offset removal of a problem that is posed sample by sample, and their check.

There is no target at which to linearise the loop. So both the tuning and the check are by runs of the whole loop,
beside those of the law with exact states.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from separatrix.controllers.arrays import wrap
from separatrix.controllers.controller import Controller
from separatrix.controllers.delay import Delay
from separatrix.controllers.regulation import Regulation
from separatrix.controllers.schedule import bare_schedule
from separatrix.engine.basics.arrays import Array, Mask
from separatrix.engine.basics.errors import OutOfTime
from separatrix.engine.basics.progress import UNWATCHED, Kernels, Monitor
from separatrix.engine.basics.settings import BREACH
from separatrix.engine.laws.direct.prediction import delay_under_loads
from separatrix.engine.model.linearisation import Linearisation
from separatrix.engine.regulation import trials
from separatrix.engine.regulation.bad_readings import longest_dropout
from separatrix.engine.regulation.estimator import design_estimator
from separatrix.engine.regulation.hardware_check import HardwareCheck
from separatrix.engine.regulation.loaded_plant import LoadedPlant, loaded_plant
from separatrix.engine.regulation.offsets import try_loads
from separatrix.engine.regulation.precision import try_single_precision
from separatrix.engine.regulation.removal import removal_without_target
from separatrix.engine.regulation.sampled_runs import FaultyPlant, Record, Running, random_faults
from separatrix.engine.regulation.shortfalls import UNTRIED, Shortfall, offset_shortfalls, out_of_time, trial_shortfalls
from separatrix.engine.regulation.tuning import best_speed, loudness, with_speed_of
from separatrix.engine.regulation.typical_point import typical_point, widened
from separatrix.engine.regulation.whole_loop import figures_of, outcomes_of
from separatrix.engine.regulation.wording import precision_findings, sampled_findings
from separatrix.engine.scenario import Scenario
from separatrix.engine.scenario.sections.reading import located_in
from separatrix.engine.verification.concerns import NO_TIME
from separatrix.engine.verification.hardware_figures import HardwareFigures

MOST_RUNS = 300
_GUESSED_TIME_CONSTANT = 10  # samples, until there is a law
# The simulator's steps that the runs of each may take in all, and the most runs.
_FOR_A_SPEED, _FOR_THE_TRIAL, _FOR_THE_OFFSETS = (2e4, 24), (4e5, MOST_RUNS), (2e4, 40)
_FEWEST_RUNS = 8
_TO_REST = 10  # time constants
_PROMPT = 0.25  # the speed at which a load is learnt half as fast as the law acts
_NO_EXTRA = 0.01  # of the cost: less than this is no reason to prefer a speed
_NO_FIGURES = HardwareFigures((), None, None, None)


class LoopParts(NamedTuple):
    plant: LoadedPlant
    regulation: Regulation
    delay: Delay | None  # which predicts under the estimated loads

    @classmethod
    def untuned(cls, model: Linearisation, time_constant: float) -> "LoopParts":
        scenario, h = model.scenario, model.scenario.hardware.sample_time
        assert h
        plant = loaded_plant(model, bare_schedule(scenario.setpoints) if scenario.setpoints else None)
        removal = removal_without_target(plant) if scenario.hardware.offset_free else None
        regulation = with_speed_of(
            Regulation(design_estimator(plant, time_constant, h), removal), plant, time_constant, h, 1
        )
        return cls(plant, regulation, delay_under_loads(scenario, plant.rates, plant.loads))

    def around(self, controller: Controller) -> Controller:
        return replace(controller, regulation=self.regulation, delay=self.delay)


def loop_parts(scenario: Scenario) -> LoopParts | None:
    """Not yet tuned for a law, though their tables have the final sizes. None if the law is the whole loop.

    Raises InputError where the sensors or the inputs cannot do what is asked.
    """
    if not (scenario.measurements or scenario.hardware.offset_free):
        return None
    assert scenario.hardware.sample_time
    with located_in(scenario.source), np.errstate(all="ignore"):
        return LoopParts.untuned(typical_point(scenario), _GUESSED_TIME_CONSTANT * scenario.hardware.sample_time)


def with_checked_loop(
    parts: LoopParts, controller: Controller, starts: Array, setpoints: Array, seed: int, monitor: Monitor = UNWATCHED
) -> tuple[Controller, HardwareCheck]:
    """Tuned for this law and then tried, from `starts` (k, n) under `setpoints` (k, samples, s).

    If the monitor's deadline passes, the controller has the tuning so far, and the check falls short.
    """
    rng, controller, model = np.random.default_rng([seed, 2]), parts.around(controller), parts.plant.model
    try:
        with np.errstate(all="ignore"):
            monitor.need(Kernels.SIMULATION, Kernels.SAMPLER)
            runs = _Runs(model, controller, starts, setpoints, monitor)
            if not len(runs.starts):
                explanation = "The law completes none of the runs drawn for its estimator. Try narrower ranges."
                return controller, HardwareCheck(_NO_FIGURES, (), (Shortfall(UNTRIED, explanation),))
            controller = runs.tuned(controller, rng)
            return controller, runs.checked(controller, rng)
    except OutOfTime:
        return controller, HardwareCheck(_NO_FIGURES, (), (out_of_time(model.scenario, 0),))


class _Runs:
    """Those that the law completes with exact states, to be repeated with the whole loop."""

    def __init__(
        self, model: Linearisation, controller: Controller, starts: Array, setpoints: Array, monitor: Monitor
    ) -> None:
        assert controller.regulation and controller.sample_time
        self.h, self.samples = controller.sample_time, setpoints.shape[1]
        self.plant = FaultyPlant(model, controller.regulation.estimator, monitor)
        self._work = self.samples * trials.steps_of_a_sample(controller.regulation)
        chosen, plain = self._affordable(*_FOR_THE_TRIAL), replace(controller, regulation=None)
        exact = Running(self.plant, plain, starts[chosen], np.zeros(model.n), 0).advanced(setpoints[chosen])
        works = np.flatnonzero(exact.works)
        self.starts, self.setpoints, self.exact = starts[works], setpoints[works], exact.part(works)
        if len(works):
            self.model = widened(model, np.concatenate(self.exact.x), np.concatenate(self.exact.u))
            # As in the law's own verdict, but no less than is usual, since noise costs as much from any start.
            spent = (self.exact.costs - self.exact.costs.min(axis=1, keepdims=True)).sum(axis=1)
            self.spent = np.maximum(spent, np.median(spent) + 1e-300)
            self.time_constant = self._time_constant(plain)

    def tuned(self, controller: Controller, rng: Generator) -> Controller:
        """For the least cost under the noise and under faults of the inputs that begin a third into each run."""
        rows, seed = self._affordable(*_FOR_A_SPEED), int(rng.integers(2**32))
        has_begun = np.arange(self.samples)[:, None] >= self.samples // 3
        faults = has_begun * random_faults(self.model, len(self.starts[rows]), rng)[:, None]
        parts = LoopParts.untuned(self.model, self.time_constant)

        def with_speed(speed: float) -> Controller:
            regulation = with_speed_of(parts.regulation, parts.plant, self.time_constant, self.h, speed)
            return parts._replace(regulation=regulation).around(controller)

        def penalty(speed: float) -> float:
            record = self._repeated(with_speed(speed), rows, seed, faults)
            extra = np.nan_to_num((record.costs - self.exact.costs[rows]).sum(axis=1) / self.spent[rows], nan=np.inf)
            misses = [
                loudness(self.model, *self._jitter(record, rows)),
                bool(parts.regulation.removal) * _PROMPT / speed,
            ]
            costly = np.log1p(np.clip(extra, 0, 1 / _NO_EXTRA) / _NO_EXTRA).mean()
            return float(costly + np.log(np.maximum(misses, 1.0)).sum())

        return with_speed(best_speed(penalty) * self.model.scenario.hardware.estimator_speed)

    def checked(self, controller: Controller, rng: Generator) -> HardwareCheck:
        model, everything, seed = self.model, slice(None), int(rng.integers(2**32))
        blind = longest_dropout(model.A, self.time_constant)
        readings = self.plant.bad_readings.drawn(len(self.starts), self.h, self.h * self.samples / 3, blind, rng)
        record = self._repeated(controller, everything, seed, readings=readings)
        recovered, (on_states, on_inputs) = self._recovered(record, everything), self._jitter(record, everything)
        lost, again = ~recovered, ~recovered | (record.breach > BREACH)
        if_told, settled_again, breach_again = np.zeros(0, dtype=bool), np.zeros(0, dtype=bool), np.zeros(0)
        if lost.any():
            if_told = self._recovered(self._repeated(controller, lost, seed, readings=readings[lost], told=True), lost)
        if again.any():
            clean = self._repeated(controller, again, seed)
            settled_again, breach_again = self._recovered(clean, again), clean.breach
        outcomes = outcomes_of(recovered, record.breach, if_told, again, settled_again, breach_again)
        extra = 100 * (record.costs - self.exact.costs).sum(axis=1) / self.spent
        trial = figures_of(self.starts, outcomes, extra, on_inputs)
        shortfalls, offsets = trial_shortfalls(model, self.h, trial, 0, on_states), None
        if model.scenario.hardware.offset_free:
            rows, samples = (
                self._affordable(*_FOR_THE_OFFSETS),
                max(self.samples, _TO_REST * self.time_constant / self.h),
            )
            starts, last = self.starts[rows], self.setpoints[rows, -1]
            offsets, kept = try_loads(model, self.plant, controller, starts, last, round(samples), rng)
            shortfalls += offset_shortfalls(model, offsets, kept)
        findings, rounding = sampled_findings(model, trial, offsets), None
        try:
            first = self.starts, self.setpoints[:, 0]
            rounding = try_single_precision(model, controller, *first, self.time_constant, rng, self.plant.monitor)
        except OutOfTime:
            findings.append(f"{NO_TIME} to find what single precision does.")
        findings += precision_findings(model.scenario, rounding)
        figures = HardwareFigures((), trial, offsets, None, single_precision=rounding)
        return HardwareCheck(figures, tuple(findings), tuple(shortfalls))

    def _affordable(self, steps: float, most: int) -> slice:
        return slice(max(trials.affordable(steps, self._work, most), _FEWEST_RUNS))

    def _time_constant(self, plain: Controller) -> float:
        """Of the law's runs at constant set-points: ∫e² dt = τ·e(0)²/2 for a distance e from the end that decays."""
        rows = self._affordable(*_FOR_A_SPEED)
        held = np.repeat(self.setpoints[rows, :1], self.samples, axis=1)
        x = Running(self.plant, plain, self.starts[rows], np.zeros(self.model.n), 0).advanced(held).x
        x = np.concatenate([self.starts[rows, None], x], axis=1)
        squares = (wrap((x - x[:, -1:]) / self.model.scale, self.model.period) ** 2).sum(axis=2)
        samples = 2 * squares.sum(axis=1) / squares.max(axis=1)
        return self.h * float(np.median(samples[samples > 0]) if (samples > 0).any() else _GUESSED_TIME_CONSTANT)

    def _repeated(
        self,
        controller: Controller,
        rows: Mask | slice,
        seed: int,
        faults: Array | float = 0.0,
        *,
        readings: Array | float = 0.0,
        told: bool = False,
    ) -> Record:
        running = Running(self.plant, controller, self.starts[rows], trials.declared_noise(self.model), seed, told=told)
        return running.advanced(self.setpoints[rows], faults, readings=readings)

    def _recovered(self, record: Record, rows: Mask | slice) -> Mask:
        """Whether a run ends up paying less above the exact one than that spends on average.

        That may be in its last quarter or in its last half, since a cycle that is only out of phase can fail in one.
        """
        extra = record.costs - self.exact.costs[rows]
        late = np.minimum(_last_quarter(extra).mean(axis=1), extra[:, self.samples // 2 :].mean(axis=1))
        return np.asarray(late <= self.spent[rows] / self.samples)

    def _jitter(self, record: Record, rows: slice) -> tuple[Array, Array]:
        """The usual standard deviations of z and of u about the exact runs, late in a run."""
        z = wrap((record.x - self.exact.x[rows]) / self.model.scale, self.model.period)
        deviations = [_last_quarter(each).std(axis=1) for each in (z, record.u - self.exact.u[rows])]
        on_states, on_inputs = (np.ma.median(np.ma.masked_invalid(each), axis=0).filled(0.0) for each in deviations)
        return on_states, on_inputs * trials.declared_noise(self.model).any()


def _last_quarter(values: Array) -> Array:
    return values[:, 3 * values.shape[1] // 4 :]
