"""How a simulated plant differs from the model, and the formulas that follow from that."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import islice
from typing import NamedTuple

import casadi
from casadi import SX

from separatrix.engine.basics.errors import InputError
from separatrix.engine.scenario import Experiment, Scenario
from separatrix.engine.scenario.formulas.formula import Scope
from separatrix.engine.scenario.formulas.symbolic import column_of
from separatrix.engine.scenario.formulas.tokens import canonical
from separatrix.engine.scenario.sections.experiments import NO_DEFINITIONS, constants_of
from separatrix.engine.scenario.sections.open_parameters import OpenParameters, open_parameters
from separatrix.engine.scenario.sections.replacements import POSITION, Replacements, mark_tables
from separatrix.engine.scenario.text.entries import Entry
from separatrix.engine.simulation.requests import by_name, check_names

T = SX.sym("t")  # the time, in every formula of it
PLANT_KEYS = ("parameters", "definitions", "loads", "sensor_errors")  # of an experiment

Texts = tuple[tuple[str, str], ...]  # names with their formulas, in a form that can be a cache's key

# Of a sample. Formulas are read so much later, so that rounding never puts a step at a sample off to the next.
_AHEAD = 1e-9


class SimulatedPlant(NamedTuple):
    """Formulas of T, and of x, u, w, s and `targets` in the scenario's `general` draft. u is before any load.

    A backlash adds its position and STARTED. With 0 for the latter, it has no gap.
    """

    rates: SX  # (n,); of a discrete model, the change to the next sample per unit of time
    measurements: SX  # (p,), without their errors
    sensor_errors: Mapping[str, SX]
    definitions: Mapping[str, SX]  # of an experiment's plant; these may hold the draft's previous inputs too
    backlashes: SX  # with the columns of `replacements.py`

    @property
    def column(self) -> SX:
        """All of its formulas, from the rates on."""
        named = (*self.sensor_errors.values(), *self.definitions.values())
        return casadi.densify(column_of([self.rates, self.measurements, *named, casadi.vec(self.backlashes)]))

    def with_column(self, column: SX) -> "SimulatedPlant":
        formulas = iter(column.elements())
        return SimulatedPlant(
            column_of(islice(formulas, self.rates.numel())),
            column_of(islice(formulas, self.measurements.numel())),
            {name: next(formulas) for name in self.sensor_errors},
            {name: next(formulas) for name in self.definitions},
            casadi.reshape(column_of(formulas), self.backlashes.shape),
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class Changes:
    loads: Mapping[str, SX] = field(default_factory=dict)
    opened: OpenParameters | None = None  # None keeps the model's rates and measurements
    parameters: SX = field(default_factory=lambda: SX(0, 1))  # what stands for each of the opened ones
    sensor_errors: Mapping[str, SX] = field(default_factory=dict)
    definitions: Mapping[str, SX] = field(default_factory=dict)  # all of them, replaced or not
    backlashes: SX = field(default_factory=lambda: SX(0, 4))
    holds_states: bool = False  # whether the changes to the rates may, and so jump with them

    def applied_to(self, scenario: Scenario) -> SimulatedPlant:
        """A load on an input sees what the controller sends, and all else what the plant receives."""
        draft, opened, n = scenario.general, self.opened, len(scenario.states)
        loads = casadi.vertcat(*(self.loads.get(name, SX(0)) for name in scenario.targets))
        own = SX.sym("position", self.backlashes.size1())  # so that a backlash which both use is two
        on_inputs, as_sent = casadi.substitute([loads[n:, 0], self.backlashes], [self.backlashes[:, POSITION]], [own])
        rates = (opened.rates if opened else draft.rates) + loads[:n, 0]
        measurements = opened.measurements if opened else scenario.equations.measurements
        plant = SimulatedPlant(rates, measurements, self.sensor_errors, self.definitions, self.backlashes)
        inputs = [draft.u, *([draft.sampled.previous] if draft.sampled else [])]
        plant = plant.with_column(casadi.substitute([plant.column], inputs, [u + on_inputs for u in inputs])[0])
        outputs, backlashes = plant._replace(backlashes=SX(0, 4)).column, casadi.vertcat(plant.backlashes, as_sent)
        used = [row for row in range(backlashes.size1()) if casadi.depends_on(outputs, backlashes[row, POSITION])]
        plant = plant._replace(backlashes=backlashes[used, :])
        if not opened:
            return plant
        return plant.with_column(casadi.substitute([plant.column], [opened.symbols], [self.parameters])[0])


def simulated_plant(scenario: Scenario, experiment: Experiment) -> SimulatedPlant:
    """With the experiment's parameters, definitions, loads and sensor errors."""
    return read_changes(scenario, *(as_texts(getattr(experiment, key), key) for key in PLANT_KEYS)).applied_to(scenario)


def as_texts(formulas: Mapping[str, object], key: str) -> Texts:
    return tuple((name, str(text)) for name, text in by_name(formulas, key).items())


@lru_cache(maxsize=24)
def read_changes(scenario: Scenario, parameters: Texts, definitions: Texts, loads: Texts, errors: Texts) -> Changes:
    _check_names(scenario, parameters, definitions, loads, errors)
    if not (parameters or definitions or loads or errors):
        return Changes()
    values, draft = formulas_of_time(scenario, parameters, "parameters."), scenario.general
    replacements = Replacements(scenario, _time(scenario), dict(definitions))
    opened = open_parameters(scenario, values, replacements)
    scope = _with_signals(constants_of(scenario), opened.scope)

    def compiled(key: str, texts: Texts) -> dict[str, SX]:
        extended = replacements.extended(scope)
        return {name: Entry(text, (key, name)).formula_without_change(extended) for name, text in texts}

    load_formulas = compiled("loads", loads)
    replacements.t = _time(scenario, at_samples=True)
    error_formulas = compiled("sensor_errors", errors)
    holds_states = bool(definitions) or casadi.depends_on(column_of(load_formulas.values()), draft.x)
    named = column_of([opened.scope.values[canonical(name)] for name in scenario.definitions])
    named = casadi.substitute(named, opened.scope.previous, draft.sampled.previous if draft.sampled else draft.u)
    return Changes(
        loads=load_formulas,
        opened=opened if values or holds_states else None,
        parameters=column_of(values[name] for name in opened.names),
        sensor_errors=error_formulas,
        definitions=dict(zip(scenario.definitions, named.elements(), strict=True)),
        backlashes=replacements.backlashes,
        holds_states=holds_states,
    )


def formulas_of_time(scenario: Scenario, texts: Texts, prefix: str, *, at_samples: bool = False) -> dict[str, SX]:
    scope = constants_of(scenario)
    scope.define("t", _time(scenario, at_samples=at_samples))
    return {name: SX(scope.compile(text, prefix + name)) for name, text in texts}


def check_sensors(scenario: Scenario, texts: Texts, key: str) -> None:
    names = [each.name for each in scenario.measurements or scenario.states]
    check_names(dict(texts), names, "measurement" if scenario.measurements else "state", key)


def _check_names(scenario: Scenario, parameters: Texts, definitions: Texts, loads: Texts, errors: Texts) -> None:
    check_names(dict(loads), scenario.targets, "input or state", "loads")
    setpoints = [each.name for each in scenario.setpoints]
    if misplaced := next((name for name, _ in parameters if name in setpoints), None):
        raise InputError("This is a set-point: give it with the set-points.", key=f"parameters.{misplaced}")
    check_names(dict(parameters), scenario.parameters, "parameter", "parameters")
    if definitions and not scenario.definitions:
        raise InputError(NO_DEFINITIONS, key=f"definitions.{definitions[0][0]}")
    check_names(dict(definitions), scenario.definitions, "definition", "definitions")
    check_sensors(scenario, errors, "sensor_errors")


def _with_signals(constants: Scope, plant: Scope) -> Scope:
    """Parameters and set-points keep their nominal values."""
    scope = replace(constants, values=plant.values | constants.values, previous=plant.previous)
    mark_tables(scope)
    return scope


def _time(scenario: Scenario, *, at_samples: bool = False) -> SX:
    return T + _AHEAD * (scenario.hardware.sample_time or 0.0) if scenario.sampled or at_samples else T
