"""A model that saturates an input before it uses it has told the input's limits."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import replace
from typing import Any

from separatrix.engine.scenario.formulas.terms import Term, in_order, named, substituted
from separatrix.engine.scenario.formulas.writing import written
from separatrix.engine.scenario.making.systems.model import Model

Bounds = list[tuple[str, Term]]  # "max" with each lower bound, and "min" with each upper one


def without_saturations(model: Model, inputs: Iterable[str]) -> tuple[Model, dict[str, Bounds]]:
    """Within the bounds it is the same model. It then has no kink in the input, and is often affine in it."""
    users, changes, bounds = defaultdict(set), {}, defaultdict[str, Bounds](list)
    for term in in_order(model.dynamics):
        for operand in term.operands:
            users[operand].add(term)
    for name in inputs:
        term = named(name)
        while len(users[term]) == 1 and term not in model.dynamics:
            [user] = users[term]
            if not (found := _bounds(user, term)) or any(each.names - {*model.parameters} for _, each in found):
                break
            bounds[name] += found
            changes[term := user] = named(name)
    new = substituted([*model.dynamics, *model.outputs], changes)
    variables, entries = (
        {new[term]: label for term, label in labels.items() if term in new}
        for labels in (model.variables, model.entries)
    )
    dynamics, outputs = ([new[term] for term in terms] for terms in (model.dynamics, model.outputs))
    return replace(model, dynamics=dynamics, outputs=outputs, variables=variables, entries=entries), dict(bounds)


def narrowed(limits: Any, bounds: Bounds, declared: Collection[str]) -> Any:
    """A bound that is a parameter stays one."""
    ends = [-math.inf, math.inf] if limits is None else limits
    if not isinstance(ends, list) or len(ends) != 2:
        return limits  # to be refused with the scenario
    ends = list(ends)
    for function, bound in bounds:
        side = int(function == "min")
        end, value = ends[side], written(bound, declared) if bound.number is None else bound.number
        if str(end).lstrip("+-") == "inf":
            ends[side] = value
        elif isinstance(end, str) or isinstance(value, str):
            ends[side] = end if end == value else f"{function}({end}, {value})"
        else:
            ends[side] = (max, min)[side](end, value)
    return ends


def _bounds(user: Term, term: Term) -> Bounds:
    if user.operation == "clip" and user.operands[0] is term:
        return [("max", user.operands[1]), ("min", user.operands[2])]
    return [(user.operation, each) for each in user.operands if each is not term and user.operation in ("min", "max")]
