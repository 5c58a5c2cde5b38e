"""The plant at chosen values of its set-points, with what it takes to find curves and to try a law there."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from separatrix.controllers.controller import Controller
from separatrix.controllers.digits import named_values
from separatrix.controllers.laws.scheduled.law import ScheduledLaw
from separatrix.controllers.schedule import Schedule
from separatrix.engine.basics.arrays import Array, Indices
from separatrix.engine.basics.errors import InputError
from separatrix.engine.basics.settings import Settings
from separatrix.engine.basics.suggestions import Suggestion
from separatrix.engine.laws.assembly import assemble
from separatrix.engine.laws.kinds import asked_kind
from separatrix.engine.laws.network.fitter import NETWORK
from separatrix.engine.manifold.aiming.library import CurveLibrary
from separatrix.engine.manifold.aiming.search import new_search
from separatrix.engine.manifold.aiming.starts import at_random, outward
from separatrix.engine.manifold.local import local_manifold
from separatrix.engine.manifold.riccati import Riccati, solve_riccati
from separatrix.engine.model import Model, build_model
from separatrix.engine.refinement.budget import Budget
from separatrix.engine.refinement.points import DesignPoint, DesignPoints
from separatrix.engine.scenario import Scenario
from separatrix.engine.scenario.wording import listed
from separatrix.engine.scheduling.runs import ScheduledRuns
from separatrix.engine.scheduling.scan import Scan, scan, values_at
from separatrix.engine.simulation import Loop
from separatrix.engine.verification.runs import NEAR
from separatrix.engine.verification.tester import Groups, LoopTester, special_starts
from separatrix.engine.verification.trial import Origin, Trial

# In a round: so many, and more for each set-point. With fewer, a law passes there and is poor between them.
_FRESH_POINTS, _FOR_EACH_SETPOINT, _NEAR_HARD = 8, 4, 4
_FOR_OPENING = 0.05  # of the budget, at most, in a round
_MOST_ENDS = 4  # corners of the set-points' ranges in one trial: all of two set-points
_CORNERS, _STEPS = 3, 4  # starts at each design point
_SMALLEST_STEP = 0.03  # of the way to another value; a smaller step is LQR's business
_SMALLEST_MOVE = 1e-3  # half-ranges: a step that moves the target by less starts at rest, and has no cost to compare
_MOST_FAILURES = 6  # that get a design point in one round
# The spreads in σ around a hard value: from inside a narrow band to the spacing of a round's other points.
_NEAREST, _FARTHEST = 0.01, 0.3
_SECONDS_TO_OPEN, _SECONDS_PER_OPERATION = 0.015, 1.5e-4  # on a usual core


def check_settings(scenario: Scenario) -> None:
    settings, kind = scenario.settings, asked_kind(scenario.settings)
    keys = ["placement"] * (settings.placement == "sphere")
    if kind and kind is not NETWORK:
        keys += [key for key in ("law", *kind.own_settings) if getattr(settings, key) is not None]
    if scenario.setpoints and keys:
        removal = Suggestion.of(f"leaving out {listed(keys)}", {("design", key): None for key in keys})
        raise InputError(
            f"With [setpoints] the law is a network on aimed curves. Leave out {listed(keys)}, or make the set-points "
            "parameters.",
            key=f"design.{keys[0]}",
            source=scenario.source,
            suggestions=[removal],
        )


class ScheduledPoints(DesignPoints):
    curves_per_repair = 8  # the fresh design points teach more than repairs do
    opened_per_compared = 0.2  # with sixty, the bound on the costly share is about the 5 % that may pass

    def __init__(
        self,
        schedule: Schedule,
        around: Callable[[Controller], Controller],
        tester: LoopTester,
        library: CurveLibrary,
        settings: Settings,
        budget: Budget,
    ) -> None:
        """The tester and the library are those at the set-points' own values. `around` gives a law its schedule."""
        super().__init__(DesignPoint(tester, library, schedule.scaled()))
        self.schedule, self._around, self._settings, self._budget = schedule, around, settings, budget
        self.hard: list[Array] = []  # values of σ at which the plant is unlike the rest, or a law did badly

    @property
    def in_final_trial(self) -> int:
        """How many random points it wants."""
        return math.ceil(self.opened_per_compared * (self._settings.verification_starts or 1) - 1e-9)

    @property
    def seconds_to_open(self) -> float:
        """Reckoned, and not measured. Most of it is for compiling the model."""
        return _SECONDS_TO_OPEN + _SECONDS_PER_OPERATION * self.nominal.model.plant.derivatives.operations

    def values(self, sigma: Array) -> Array:
        return values_at(self.schedule, sigma)

    def text(self, sigma: Array) -> str:
        return named_values(self.schedule.setpoints, self.values(sigma))

    def spread(self, count: int, rng: np.random.Generator) -> Array:
        """Values of σ: the nominal one, the ends of the ranges, and so many fresh ones spread between them."""
        k = len(self.nominal.sigma)
        ends = np.array(list(itertools.product([-1.0, 1.0], repeat=k)))
        ends = rng.permutation(ends[(ends != self.nominal.sigma).any(axis=1)])[:_MOST_ENDS]
        strata = rng.permuted(np.tile(np.arange(count), (k, 1)), axis=1).T  # a Latin hypercube
        return np.vstack([self.nominal.sigma, ends, 2 * (strata + rng.random((count, k))) / max(count, 1) - 1])

    def linearised(self, sigma: Array) -> tuple[Model, Riccati]:
        nominal = self.nominal.model
        self._budget.monitor.check()
        with self._naming(sigma):
            model = build_model(nominal.scenario.at_setpoints(self.values(sigma)), nominal.sample_time)
            return model, solve_riccati(model)

    def at(self, sigma: Array) -> DesignPoint:
        if tuple(sigma) not in self._opened:
            (model, riccati), (runner, search, lqr_loop) = self.linearised(sigma), self.nominal.tester
            runner.monitor.check()
            with self._naming(sigma):
                local = local_manifold(model, riccati, self._settings)
            duration = lqr_loop.duration * max(search.solver.riccati.slowest_decay / riccati.slowest_decay, 1)
            tester = LoopTester.of(new_search(local, self._settings, runner.monitor), runner.tolerance, duration)
            self._opened[tuple(sigma)] = DesignPoint(tester, CurveLibrary(model.period), sigma)
        return self._opened[tuple(sigma)]

    def for_a_round(self, rng: np.random.Generator) -> Array:
        """With some around the hard values, near and far, so that a law learns where their band ends."""
        k = len(self.nominal.sigma)
        hard = rng.choice(self.hard, _NEAR_HARD) if self.hard else np.zeros((0, k))
        spreads = _NEAREST * (_FARTHEST / _NEAREST) ** rng.random((len(hard), 1))
        near = np.clip(hard + spreads * rng.standard_normal(hard.shape), -1, 1)
        fresh = min(_FRESH_POINTS + _FOR_EACH_SETPOINT * k, max(self.in_final_trial, _FOR_EACH_SETPOINT))
        fresh = self._budget.affordable(fresh, self.seconds_to_open, _FOR_OPENING, _FOR_EACH_SETPOINT)
        return np.vstack([self.spread(fresh, rng), near])

    def at_random(self, count: int, rng: np.random.Generator) -> Array:
        """Rows of the nominal point's z, and σ."""
        sigmas = rng.uniform(-1, 1, (count, len(self.nominal.sigma)))
        return np.hstack([at_random(self.nominal.model, count, rng), sigmas])

    def scan(self, orders: Indices, rng: np.random.Generator) -> Scan:
        return scan(self.nominal.model, self.nominal.tester.search.solver.riccati, self.schedule, orders, rng)

    def runs(self, controller: Controller) -> ScheduledRuns:
        duration = max(point.tester.lqr_loop.duration for point in list(self._opened.values()))
        return ScheduledRuns(self.nominal.tester.runner, self._around(controller), duration)

    def by_nearest(self, sigmas: Array, rows: Indices) -> list[tuple[DesignPoint, Indices]]:
        """These rows, shared among the points that are open."""
        points = list(self._opened.values())
        nearest = np.linalg.norm(sigmas[rows, None] - [point.sigma for point in points], axis=2).argmin(axis=1)
        return [(points[index], rows[nearest == index]) for index in np.unique(nearest)]

    def failures(self, controller: Controller, count: int, rng: np.random.Generator) -> list[tuple[Array, Array]]:
        model, found = self.nominal.model, []
        places = self.at_random(count, rng)
        places[:, : model.n] = outward(model, count, rng)
        x, sigmas = model.unscaled(places[:, : model.n]), places[:, model.n :]
        failed = np.flatnonzero(np.isinf(self.runs(controller).endings(places, NEAR).costs)) if count else np.arange(0)
        for point, rows in self.by_nearest(sigmas, failed):
            loop, z = self.loop(point, controller), point.model.scaled(x[rows])
            # With limits on the states, a start that fails there too is most likely infeasible.
            is_new = np.isfinite(point.tester.runner.screening(loop, z).costs)
            found += rows[is_new | ~model.plant.on_states.any()].tolist()
        return [(sigmas[row], x[row]) for row in sorted(found)[:_MOST_FAILURES]]

    def note_trials(self, trials: Sequence[tuple[DesignPoint, Trial]], required: float) -> None:
        """A point is hard if a start was lost there, or if it has the largest share of costly ones."""
        shares = [
            np.sum(trial.compared & (trial.excess > required)) / max(trial.compared.sum(), 1) for _, trial in trials
        ]
        for (point, trial), share in zip(trials, shares, strict=True):
            self.hard += [point.sigma] * bool(trial.lost.any() or 0 < share == max(shares))

    def loop(self, point: DesignPoint, controller: Controller) -> Loop:
        assert isinstance(controller.law, ScheduledLaw)
        return super().loop(point, assemble(point.model, controller.law.at(point.sigma)))

    def special_starts(self, point: DesignPoint, rng: np.random.Generator) -> Groups:
        """Steps from other set-points, large and small. Away from the nominal point, a few corners stand for all."""
        model, k = point.model, len(point.sigma)
        shares = np.where(np.arange(_STEPS) % 2, _SMALLEST_STEP ** rng.random(_STEPS), 1.0)[:, None]
        others = point.sigma + shares * (np.clip(rng.uniform(-1.3, 1.3, (_STEPS, k)), -1, 1) - point.sigma)
        steps = model.scaled(self.schedule.at(self.values(others))[:, k : k + model.n])
        groups = [*special_starts(model, rng), (Origin.STEP, steps[np.abs(steps).max(axis=1) > _SMALLEST_MOVE])]
        if point is self.nominal:
            return groups
        return [
            (max(origin, Origin.NEAR_INITIAL), rng.permutation(z)[:_CORNERS] if origin is not Origin.STEP else z)
            for origin, z in groups
        ]

    @contextmanager
    def _naming(self, sigma: Array) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            advice = "Narrow the range to leave that out."
            raise InputError(f"At {self.text(sigma)}: {error.reason} {advice}", key="setpoints") from None
