"""The whole loop under constant conditions: where it rests, and the slopes of its plant and its step there."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import casadi
import numpy as np
from casadi import SX

from separatrix.controllers.controller import Controller
from separatrix.engine.basics.arrays import Array
from separatrix.engine.regulation.differences import nudge_at, one_sided
from separatrix.engine.regulation.loaded_plant import constant_states
from separatrix.engine.regulation.running_step import RunningStep
from separatrix.engine.scenario import Scenario
from separatrix.engine.scenario.formulas.symbolic import Evaluator, evaluator
from separatrix.engine.scenario.sections.open_parameters import open_parameters

_ITERATIONS, _HALVINGS = 30, 10  # of Newton's method, and of one of its steps
_LONGEST_STEP = 0.5  # in sizes, so that it stays with the rest that is nearest
_SOLVED = 0.01  # of the nudge with which the slopes are taken
_UNBALANCED = 1e-6  # of an equation's slopes: with more left over, there is no rest
_RANK = 1e-8  # below this share a singular value is the error of the differences, as along a line of rests


@dataclass(frozen=True)
class Conditions:
    """Numbers by name. `setpoints` has them all, within their ranges."""

    setpoints: Mapping[str, float]
    loads: Mapping[str, float] = field(default_factory=dict)
    parameters: Mapping[str, float] = field(default_factory=dict)  # of the plant alone
    delay: float = 0.0  # beyond the inputs' own
    sample_time: float | None = None  # in the place of the controller's


class Rest(NamedTuple):
    x: Array
    u: Array
    signals: Array  # of the `RunningStep`


def held_still(scenario: Scenario, setpoints: Mapping[str, float], given: Collection[str] = ()) -> dict[str, float]:
    """A set-point that is another's rate becomes 0, unless it was `given` or its range does not allow that."""
    rates = scenario.sampled.setpoint_rates.elements() if scenario.sampled else []
    still = dict(setpoints)
    for each, symbol in zip(scenario.setpoints, scenario.general.s.elements(), strict=True):
        if each.name not in given and each.low <= 0 <= each.high and any(casadi.is_equal(symbol, r) for r in rates):
            still[each.name] = 0.0
    return still


class SteadyLoop:
    """`rates`, `readings` and `cost` take rows of (x, u, set-points), and `stepped` rows of (x, signals, set-points).

    The scenario may be another than the controller's own, if it has the same signals.
    """

    def __init__(self, scenario: Scenario, controller: Controller, conditions: Conditions) -> None:
        self.scenario, self.controller, self.conditions = scenario, controller, conditions
        self.sample_time = conditions.sample_time or controller.sample_time or 0.0
        self.setpoints = np.array([conditions.setpoints[each.name] for each in scenario.setpoints])
        self.scale = np.array([(state.high - state.low) / 2 for state in scenario.states])
        self.n, self.m, self.moves = len(scenario.states), len(scenario.inputs), ~constant_states(scenario)
        self._told = [list(conditions.setpoints).index(each.name) for each in controller.setpoints]
        self.input_sizes = _input_sizes(controller)
        self.step = RunningStep(controller, self.sample_time, self.input_sizes)
        draft = scenario.general
        opened = open_parameters(scenario, conditions.parameters) if conditions.parameters else None
        self._opened, plant = opened, opened or draft
        loads = np.array([conditions.loads.get(name, 0.0) for name in scenario.targets])
        rates = casadi.substitute(SX(plant.rates), draft.u, draft.u + loads[self.n :]) + loads[: self.n]
        self.rates = self.function_of(rates / self.scale)
        self.readings = self.function_of(
            plant.measurements if controller.regulation and scenario.measurements else draft.x
        )

    def function_of(self, formulas: SX) -> Evaluator:
        """Of rows of (x, u, set-points), without disturbances."""
        scenario, draft, opened, schedule = self.scenario, self.scenario.general, self._opened, self.controller.schedule
        if opened:
            values = SX([self.conditions.parameters[name] for name in opened.names])
            formulas = casadi.substitute(SX(formulas), opened.symbols, values)
        if scenario.sampled:
            formulas = casadi.substitute(SX(formulas), draft.targets, draft.typed)
        evaluate = evaluator(casadi.vertcat(draft.x, draft.u, draft.s, draft.targets, draft.w), formulas)
        follows = schedule is not None and not scenario.sampled and casadi.depends_on(SX(formulas), draft.targets)
        size, own = self.n + self.m, [*scenario.targets.values(), *np.zeros(draft.w.numel())]

        def function(rows: Array) -> Array:
            others = np.tile(own, (len(rows), 1))
            if schedule and follows:
                others[:, :size] = schedule.at(rows[:, size:][:, self._told])[:, len(self._told) :][:, :size]
            return evaluate(np.hstack([rows, others]))[..., 0]

        return function

    def definitions(self) -> dict[str, SX]:
        """Those of the states and the set-points alone."""
        scope, draft = (self._opened or open_parameters(self.scenario, ())).scope, self.scenario.general
        formulas = {name: SX(scope.compile(name, name)) for name in self.scenario.definitions}
        others = casadi.vertcat(draft.u, scope.previous)
        return {
            name: formula
            for name, formula in formulas.items()
            if casadi.depends_on(formula, draft.x) and not casadi.depends_on(formula, others)
        }

    def stepped(self, rows: Array) -> Array:
        """The next signals, in their sizes."""
        x, signals, setpoints = np.hsplit(rows, [self.n, self.n + len(self.step.sizes)])
        y = self.readings(np.hstack([x, signals[:, : self.m], setpoints]))
        return np.array([*map(self.step, signals, y, setpoints[:, self._told])]) / self.step.sizes

    def guess(self, x: Array, u: Array, loads: Array | None = None) -> Rest:
        return Rest(x, u, self.step.signals_at(x, u, self.setpoints[self._told], loads))

    def at_the_target(self) -> Rest:
        """Of a controller that has one."""
        controller, told = self.controller, self.setpoints[self._told]
        x = controller.schedule.at(told)[len(told) :][: self.n] if controller.schedule else controller.target
        return self.guess(x, controller(x, told if controller.schedule else None))

    def rest_near(self, guess: Rest) -> Rest | None:
        """By Newton's method, damped until its own next step shrinks. The rest may be unstable."""
        point = np.concatenate([guess.x, guess.signals, self.setpoints])
        sizes = np.concatenate([self.scale * self.moves, self.step.sizes, 0 * self.setpoints])
        sizes[len(point) - len(self.setpoints) - len(self._told) :] = 0
        for _ in range(_ITERATIONS):
            signals = point[self.n :][: len(guess.signals)]
            self.step.settle_filter(signals)
            slopes, misses = one_sided(self._misses, point, sizes), self._misses(point[None])[0]
            if not np.isfinite(slopes).all():
                return None
            lengths = np.linalg.norm(slopes, axis=1)
            lengths[lengths == 0] = 1.0
            inverse = np.linalg.pinv(slopes / lengths[:, None], rcond=_RANK) / lengths
            change = -inverse @ misses
            if (length := np.abs(change).max()) < _SOLVED * nudge_at(point, sizes):
                is_balanced = np.abs(misses / lengths).max() < _UNBALANCED
                return Rest(point[: self.n], signals[: self.m], signals) if is_balanced else None
            for share in min(1.0, _LONGEST_STEP / length) / 2.0 ** np.arange(_HALVINGS):
                tried = point + share * change * sizes
                if np.linalg.norm(inverse @ self._misses(tried[None])[0]) < np.linalg.norm(change):
                    break
            point = tried
        return None

    def _misses(self, rows: Array) -> Array:
        x, signals, setpoints = np.hsplit(rows, [self.n, self.n + len(self.step.sizes)])
        rates = self.rates(np.hstack([x, signals[:, : self.m], setpoints]))
        return np.hstack([rates, self.stepped(rows) - signals / self.step.sizes])


def _input_sizes(controller: Controller) -> Array:
    """What the law gives for a half-range of the states, but no more than the limits allow."""
    moves = np.diag(controller.scale) / 10
    inputs = controller(controller.target + np.vstack([moves, -moves]))
    sizes, spans = 5 * np.ptp(inputs, axis=0), np.ptp(controller.limits, axis=1) / 2
    sizes = np.where(sizes > 0, np.minimum(sizes, spans), spans)
    return np.where(np.isfinite(sizes), sizes, 1.0)
