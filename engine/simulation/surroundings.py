"""The plant under set-points, loads and parameters that are formulas of the time or of numbers given with each run."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import casadi
import numpy as np
from casadi import DM, SX

from separatrix.controllers.controller import Controller
from separatrix.controllers.program import Program
from separatrix.controllers.runtime.feedback import scaled_setpoints
from separatrix.controllers.runtime.series import chebyshev, terms
from separatrix.controllers.schedule import Schedule, schedule_tables
from separatrix.engine.basics.arrays import Array
from separatrix.engine.basics.errors import InputError
from separatrix.engine.model import NativeFunction, compile_program, trace
from separatrix.engine.model.emptying import Emptying
from separatrix.engine.model.general import fit_schedule, general_equations
from separatrix.engine.scenario import Scenario
from separatrix.engine.scenario.sections.experiments import never_manual
from separatrix.engine.scenario.wording import listed
from separatrix.engine.simulation.memory import Memory, with_memory
from separatrix.engine.simulation.moving_setpoints import MovingSetpoints
from separatrix.engine.simulation.plant_changes import (
    PLANT_KEYS,
    Changes,
    SimulatedPlant,
    Texts,
    as_texts,
    check_sensors,
    formulas_of_time,
    read_changes,
)
from separatrix.engine.simulation.plant_changes import T as T
from separatrix.engine.simulation.requests import check_names

_INSTANT = 1e-12  # of the time: more than rounding can put between a sample and a step that was meant to fall on it

_AT_SAMPLES = ("dropouts", "manual", "manual_values")
FORMULA_KEYS = ("setpoints", *PLANT_KEYS, *_AT_SAMPLES)  # of an experiment
fitted_schedule = lru_cache(maxsize=4)(fit_schedule)


class Plant(NamedTuple):
    function: NativeFunction  # wires -> (x', running cost)
    limits: NativeFunction | None  # wires -> the constraints' excesses
    drift: float  # the fastest rate at the nominal target and trim, in half-ranges per unit of time
    cost_noise: float  # the rounding error of the running cost, which may be a difference of large terms
    stage: NativeFunction | None  # wires -> a sample's cost and what it carries on, if posed sample by sample
    floor: Array  # (n,): 0 for a state that rests there, as an empty tank's level does, and else -inf
    renew: NativeFunction | None  # wires -> the next memory and a shift of the states, if it has any memory
    memory: int  # how many numbers that is
    modes: int  # how many of those are discrete


class World(NamedTuple):
    """What a controller's loop meets at each sample."""

    given: NativeFunction  # wires -> y before its noise, and the set-points
    resolutions: Array  # (p,), or 0 for a reading that is not rounded
    operator: NativeFunction | None  # wires -> whether each input is manual, and then its value, or NaN for the last


@dataclass(frozen=True, eq=False)
class Surroundings(Changes):
    """Where the problem is posed sample by sample, the wires carry the previous u and the `MovingSetpoints`."""

    scenario: Scenario
    given: SX = field(default_factory=lambda: SX(0, 1))  # symbols for the last wires
    schedule: Schedule | None = None  # None keeps the scenario's targets as they are
    setpoints: Mapping[str, SX] = field(default_factory=dict)
    # As an `Experiment` has them.
    dropouts: Mapping[str, SX] = field(default_factory=dict)
    manual: Mapping[str, SX] = field(default_factory=dict)
    manual_values: Mapping[str, SX] = field(default_factory=dict)

    @cached_property
    def plant(self) -> Plant:
        """The cost and the limits go by the clamped set-points, and the rates by the true ones.

        Where the problem is posed sample by sample, no operating point follows them, and all go by the true ones.
        """
        scenario, draft, (formulas, memory) = self.scenario, self.scenario.general, self._formulas
        (running, excesses, _), emptying = self._cost_limits_and_targets, self._emptying
        rates, running = emptying.rates(formulas.rates), emptying.formulas(running)
        function = compile_program(trace(self._wires, casadi.vertcat(rates, running)))
        if not draft.sampled and casadi.depends_on(excesses, T):
            # An input obeys a bound that steps at its sample, and for the instant itself either bound may count.
            excesses = casadi.fmin(_at_time(excesses, 1 - _INSTANT), _at_time(excesses, 1 + _INSTANT))
        limits = compile_program(trace(self._wires, emptying.formulas(excesses))) if scenario.constraints else None
        stage = None
        if draft.sampled:
            soft = (each for each in draft.inequalities if each.penalty)
            penalties = sum(each.penalty * casadi.fmax(each.lesser - each.greater, 0) for each in soft)
            cost = emptying.formulas(self._at_true_setpoints(draft.sampled.stage + penalties))
            stage = compile_program(trace(self._wires, casadi.vertcat(cost, draft.u, self._moving.renewed)))
        floor, count = np.where(emptying.states, 0.0, -np.inf), memory.symbols.numel()
        renew = compile_program(trace(self._wires, emptying.formulas(memory.renewed))) if count else None
        return Plant(function, limits, *_probed(function, scenario), stage, floor, renew, count, memory.modes)

    @cached_property
    def plants_definitions(self) -> NativeFunction:
        """wires -> the value of each of `definitions`."""
        formulas = casadi.vertcat(*self._formulas[0].definitions.values())
        return compile_program(trace(self._wires, self._emptying.formulas(formulas)))

    @property
    def first_carried(self) -> tuple[float, ...]:
        return (*self.scenario.sampled.initial, *self._moving.first) if self.scenario.sampled else ()

    @cached_property
    def asked_setpoints(self) -> NativeFunction:
        """t -> the set-points, before they are clamped. Where the problem is posed sample by sample, of the wires."""
        return compile_program(trace(self._wires if self.scenario.sampled else T, self._true_setpoints))

    def scenario_at(self, time: float) -> Scenario:
        """With the set-points of that time, where the targets and the sizes of the constraints follow them."""
        if self.scenario.sampled or not self.setpoints:
            return self.scenario
        return self.scenario.at_setpoints(self.asked_setpoints([time]))

    def world(self, controller: Controller, is_held: bool) -> World:
        scenario, y, wanted = self.scenario, self.scenario.equations.x, measured_by(controller)
        resolutions = np.zeros(len(wanted))
        if controller.regulation and wanted == tuple(each.name for each in scenario.measurements):
            y = self._formulas[0].measurements
            resolutions = np.array([each.resolution for each in scenario.measurements])
        elif wanted != tuple(state.name for state in controller.states):
            raise InputError(
                f"the controller reads {listed(wanted)}, and the scenario has other measurements. Design it again.",
                key="measurements",
            )
        setpoints = self._asked_of(controller.schedule) if controller.schedule else SX(0, 1)
        errors = _in_order(self._formulas[0].sensor_errors, wanted)
        y = y + errors + casadi.if_else(_in_order(self.dropouts, wanted), np.nan, 0)
        given = compile_program(trace(self._wires, casadi.vertcat(y, _at_time(setpoints, 1 + is_held * _INSTANT / 2))))
        inputs = [each.name for each in scenario.inputs]
        manual = casadi.vertcat(_in_order(self.manual, inputs), _in_order(self.manual_values, inputs, np.nan))
        return World(given, resolutions, compile_program(trace(self._wires, manual)) if self.manual else None)

    @property
    def _wires(self) -> SX:
        ours, costate = self.scenario.equations, SX.sym("costate", len(self.scenario.states))
        previous = self.scenario.sampled.previous if self.scenario.sampled else SX(0, 1)
        kept = casadi.vertcat(previous, self._moving.carried, self._formulas[1].symbols)
        return casadi.vertcat(T, SX.sym("cost"), ours.x, costate, ours.u, ours.w, kept, self.given)

    @cached_property
    def _formulas(self) -> tuple[SimulatedPlant, Memory]:
        """Of the wires alone."""
        draft, rest = self.scenario.general, self._cost_limits_and_targets[2]
        plant = self.applied_to(self.scenario)
        [column] = casadi.substitute([plant.column], [draft.s, draft.targets], [self._true_setpoints, rest])
        return with_memory(self.scenario, plant.with_column(column), may_stick=self.holds_states)

    @cached_property
    def _emptying(self) -> Emptying:
        return Emptying(self.scenario)

    @cached_property
    def _moving(self) -> MovingSetpoints:
        return MovingSetpoints(self.scenario, self.setpoints, T)

    @property
    def _true_setpoints(self) -> SX:
        return casadi.vertcat(SX(0, 1), *self._moving.now.values())

    @cached_property
    def _cost_limits_and_targets(self) -> Sequence[SX]:
        ours, draft = self.scenario.equations, self.scenario.general
        if draft.sampled:
            formulas = [draft.running, _open_excesses(self.scenario), draft.targets]
            return [self._at_true_setpoints(formula) for formula in formulas]
        if self.schedule is None:
            return ours.running, ours.excesses, SX(list(self.scenario.targets.values()))
        general = general_equations(self.scenario)
        running, rest = SX(general.equations.running), casadi.vertcat(general.target, general.trim)
        point = casadi.vertcat(ours.x, ours.u)
        running -= casadi.substitute([running], [point, ours.w], [rest, SX.zeros(ours.w.shape)])[0]
        formulas = [running, SX(general.equations.excesses), rest]
        return list(casadi.substitute(formulas, [general.theta], [self._theta(self.schedule)]))

    def _at_true_setpoints(self, formulas: SX) -> SX:
        draft = self.scenario.general
        typed = casadi.substitute([SX(formulas)], [draft.targets], [draft.typed])
        return casadi.substitute(typed, [draft.s], [self._true_setpoints])[0]

    def _asked_of(self, schedule: Schedule) -> SX:
        values = {each.name: each.value for each in schedule.setpoints} | self._moving.now
        return casadi.vertcat(SX(0, 1), *(values[each.name] for each in schedule.setpoints))

    def _theta(self, schedule: Schedule) -> SX:
        """As `Schedule.at` gives it, for the plant's cost and limits."""
        low, high = schedule.ranges.T
        s = self._asked_of(schedule)
        for index, each in enumerate(schedule.setpoints):
            if each.turn:
                turns = casadi.floor((s[index] - (each.low + each.high) / 2) / each.turn + 0.5)
                s[index] -= each.turn * turns * ((s[index] < each.low) + (s[index] > each.high))
        s = casadi.fmin(casadi.fmax(s, DM(low)), DM(high))
        t = schedule_tables(schedule)
        sigma = scaled_setpoints(t, np.fromiter(s.elements(), object))
        series = casadi.vertcat(*terms(chebyshev(sigma, t.schedule_orders.max()), t.schedule_orders))
        weights = t.schedule_coefficients @ np.eye(len(schedule.base))[t.schedule_moving]
        return casadi.vertcat(s, DM(schedule.base) + DM(weights.T) @ series)


def _at_time(formulas: SX, factor: float) -> SX:
    return casadi.substitute(formulas, T, factor * T)


def _in_order(formulas: Mapping[str, SX], names: Sequence[str], otherwise: float = 0.0) -> SX:
    return casadi.vertcat(*(formulas.get(name, SX(otherwise)) for name in names))


def _open_excesses(scenario: Scenario) -> SX:
    """One for each of its `constraints`, with the set-points and the previous inputs as symbols."""
    typed = {
        (f"constraints.{each.name}", each.text): each.lesser - each.greater for each in scenario.general.inequalities
    }
    excesses = (
        typed[row.key, row.text] / row.size if (row.key, row.text) in typed else scenario.equations.excesses[index]
        for index, row in enumerate(scenario.constraints)
    )
    return casadi.vertcat(SX(0, 1), *excesses)


def measured_by(controller: Controller) -> tuple[str, ...]:
    """The names of the y that its loop takes."""
    regulation = controller.regulation
    return regulation.estimator.measured if regulation else tuple(state.name for state in controller.states)


def surroundings_of(
    scenario: Scenario, schedule: Schedule | None = None, **changes: Mapping[str, object]
) -> Surroundings:
    """Under the keys of an `Experiment` that are numbers or formulas by name. The same ones compile only once.

    The targets follow the set-points by `schedule`, which is fitted if it is needed and not given.
    """
    texts = {key: as_texts(changes.get(key, {}), key) for key in FORMULA_KEYS}
    return _surroundings(scenario, schedule if texts["setpoints"] else None, **texts)


@lru_cache(maxsize=24)
def _surroundings(scenario: Scenario, schedule: Schedule | None, **texts: Texts) -> Surroundings:
    check_names(dict(texts["setpoints"]), [each.name for each in scenario.setpoints], "set-point", "setpoints")
    check_sensors(scenario, texts["dropouts"], "dropouts")
    for key in ("manual", "manual_values"):
        check_names(dict(texts[key]), [each.name for each in scenario.inputs], "input", key)
    if unused := next((name for name, _ in texts["manual_values"] if name not in dict(texts["manual"])), ""):
        raise InputError(never_manual(unused), key=f"manual_values.{unused}")
    keys: dict[str, Any] = dict(vars(read_changes(scenario, *(texts[key] for key in PLANT_KEYS))))
    keys |= {key: formulas_of_time(scenario, texts[key], f"{key}.", at_samples=True) for key in _AT_SAMPLES}
    if setpoints := formulas_of_time(scenario, texts["setpoints"], "setpoints."):
        keys["schedule"] = None if scenario.sampled else schedule or fitted_schedule(scenario)
    return Surroundings(scenario, setpoints=setpoints, **keys)


@lru_cache(maxsize=24)
def compile_signals(
    surroundings: Surroundings, formulas: tuple[str, ...]
) -> tuple[NativeFunction | None, Program | None]:
    """t -> w, by a formula for each disturbance, and t -> all that varies. Each is None if there is nothing."""
    names = [w.name for w in surroundings.scenario.disturbances]
    if formulas and len(formulas) != len(names):
        raise InputError(f"give one formula for each of ({', '.join(names)}), not {len(formulas)}.", key="disturbance")
    w = [*formulas_of_time(surroundings.scenario, tuple(zip(names, formulas, strict=False)), "disturbance ").values()]
    others = (*surroundings.setpoints.values(), *surroundings.loads.values(), *surroundings.parameters.elements())
    varying = [formula for formula in (*others, *surroundings.definitions.values()) if casadi.depends_on(formula, T)]
    driving = trace(T, casadi.vertcat(*w)) if w else None
    return compile_program(driving) if driving else None, parts_of_time([*varying, *w]) if varying else driving


def parts_of_time(formulas: Sequence[SX]) -> Program:
    """t -> each largest part of the formulas that holds nothing else."""
    column = casadi.vertcat(*formulas)
    others = [symbol for symbol in casadi.symvar(column) if not casadi.is_equal(symbol, T)]
    return trace(casadi.vertcat(T, *others), column).split(1)[0]


def _probed(plant: NativeFunction, scenario: Scenario) -> tuple[float, float]:
    """`Plant.drift` and `cost_noise`."""
    n, target = len(scenario.states), np.array([state.target for state in scenario.states])
    scale = np.array([state.high - state.low for state in scenario.states]) / 2
    rest = [0.0] * n + [u.target for u in scenario.inputs]
    rest += [0.0] * (plant.arguments - 2 - n - len(rest))
    values = plant([[0, 0, *x, *rest] for x in (target, *(target + np.diag(scale / 10)))])
    size = 100 * np.abs(np.nan_to_num(values[:, n], nan=0, posinf=0)).max()  # about its size at the ranges' edge
    return float(np.abs(values[0, :n] / scale).max()), 1e-14 * float(size)
