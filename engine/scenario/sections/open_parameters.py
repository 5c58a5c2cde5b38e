"""The plant's formulas with some parameters left as symbols, so that one compiled plant serves any values of them."""

from collections.abc import Collection
from typing import NamedTuple

import casadi as ca
import numpy as np

from separatrix.engine.basics.arrays import Array
from separatrix.engine.scenario.formulas.formula import Scope
from separatrix.engine.scenario.formulas.tokens import canonical
from separatrix.engine.scenario.problem.problem import Problem
from separatrix.engine.scenario.problem.region import sample_region
from separatrix.engine.scenario.sections.hardware import unchecked_measurements
from separatrix.engine.scenario.sections.model import read_model
from separatrix.engine.scenario.sections.replacements import Replacements, mark_tables
from separatrix.engine.scenario.sections.tables import declare_tables
from separatrix.engine.scenario.sections.unknowns import read_unknowns
from separatrix.engine.scenario.text.document import parse_document
from separatrix.engine.scenario.text.entries import Entry
from separatrix.engine.scenario.text.kinds import model_key


class OpenParameters(NamedTuple):
    names: tuple[str, ...]
    symbols: ca.SX
    values: Array  # the scenario's own
    rates: ca.SX  # as in the problem's `general` draft
    measurements: ca.SX
    scope: Scope  # with the signals and the definitions too
    next: ca.SX | None = None  # of a discrete model


def open_parameters(
    problem: Problem, names: Collection[str] | None = None, replacements: Replacements | None = None
) -> OpenParameters:
    """Parameters that depend on the named ones follow. Without names, all are opened that depend on no other."""
    root, draft, scope = Entry(parse_document(problem.text).unwrap()), problem.general, Scope()
    declare_tables(root["tables"], scope)
    opened: dict[str, ca.SX] = {}
    for name, entry in root["parameters"].table("").items():
        formula = entry.formula(scope)
        if formula.is_constant() if names is None else name in names:
            formula = opened[name] = ca.SX.sym(name)
        scope.define(name, formula)
    symbols, values = ca.vertcat(ca.SX(0, 1), *opened.values()), np.array([problem.parameters[name] for name in opened])

    signals = [*problem.targets, *(w.name for w in problem.disturbances), *(each.name for each in problem.setpoints)]
    known, unknowns = ca.vertcat(draft.x, draft.u, draft.w, draft.s), root["unknowns"].table("")
    a = ca.SX.sym("unknown", len(unknowns))
    for name, symbol in zip([*signals, *unknowns], ca.vertcat(known, a).elements(), strict=True):
        scope.define(name, symbol)
    scope.targets = {canonical(name): draft.targets[index] for index, name in enumerate(problem.targets)}
    scope.define_changes((each.name for each in problem.inputs), draft.u, ca.SX.sym("previous", draft.u.numel()))
    if replacements:
        mark_tables(scope)
    for name, entry in root["definitions"].table("").items():
        scope.define(name, entry.formula(scope))
        if replacements:
            scope.define(name, replacements.definition(name, scope))
    if unknowns:
        points = sample_region(problem.states, problem.inputs, np.random.default_rng(0))
        rest = [*(0.0 for _ in problem.disturbances), *(each.value for each in problem.setpoints), *values]
        more = replacements.symbols if replacements else ca.SX(0, 1)
        samples = np.hstack([points, np.tile(rest, (len(points), 1)), points, np.zeros((len(points), more.numel()))])
        solution, _ = read_unknowns(unknowns, scope, a, ca.vertcat(known, symbols, draft.targets, more), samples)
        scope.replace(a, solution)
        if replacements:
            replacements.backlashes = ca.substitute(replacements.backlashes, a, solution)
    model = read_model(root, scope)
    measurements = unchecked_measurements(root["measurements"], scope)
    if model_key(root) == "rate":
        return OpenParameters(tuple(opened), symbols, values, model, measurements, scope)
    rates = (model - draft.x) / problem.hardware.sample_time
    return OpenParameters(tuple(opened), symbols, values, rates, measurements, scope, model)
