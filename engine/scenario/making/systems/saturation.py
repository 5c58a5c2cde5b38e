"""A model that saturates an input before it uses it has told the input's limits."""

import math
from collections import defaultdict
from collections.abc import Collection, Container
from dataclasses import replace
from typing import Any, NamedTuple

from separatrix.engine.scenario.formulas.terms import Term, in_order, named, substituted
from separatrix.engine.scenario.formulas.writing import written
from separatrix.engine.scenario.making.systems.model import Model


class Bound(NamedTuple):
    input: str
    is_upper: bool
    value: Term


def without_saturations(model: Model, inputs: Collection[str], known: Collection[str]) -> tuple[Model, list[Bound]]:
    """Within the bounds it is the same model. It then has no kink in the input, and is often affine in it.

    A bound may hold the `known` names. That of a clip may hold other inputs too, whereas min(u, v) saturates neither.
    """
    users, changes, bounds = defaultdict(set), {}, []
    for term in in_order(model.dynamics):
        for operand in term.operands:
            users[operand].add(term)
    for name in inputs:
        term = named(name)
        while len(users[term]) == 1 and term not in model.dynamics:
            [user] = users[term]
            sides, allowed = _sides(user, term), {*known, *(inputs if user.operation == "clip" else ())} - {name}
            if not sides or any(value.names - allowed for _, value in sides):
                break
            bounds += [Bound(name, *side) for side in sides]
            changes[term := user] = named(name)
    new = substituted([*model.dynamics, *model.outputs], changes)
    variables, entries = (
        {new[term]: label for term, label in labels.items() if term in new}
        for labels in (model.variables, model.entries)
    )
    dynamics, outputs = ([new[term] for term in terms] for terms in (model.dynamics, model.outputs))
    model = replace(model, dynamics=dynamics, outputs=outputs, variables=variables, entries=entries)
    return model, [bound._replace(value=new[bound.value]) for bound in bounds]


def narrowed(limits: Any, bound: Bound, declared: Container[str]) -> Any:
    """A bound that is a parameter stays one."""
    ends = [-math.inf, math.inf] if limits is None else limits
    if not isinstance(ends, list) or len(ends) != 2:
        return limits  # to be refused with the scenario
    end, tighter = ends[bound.is_upper], min if bound.is_upper else max
    value: Any = written(bound.value, declared) if bound.value.number is None else bound.value.number
    if str(end).lstrip("+-") != "inf" and end != value:
        is_formula = isinstance(end, str) or isinstance(value, str)
        value = f"{tighter.__name__}({end}, {value})" if is_formula else tighter(end, value)
    return [ends[0], value] if bound.is_upper else [value, ends[1]]


def _sides(user: Term, term: Term) -> list[tuple[bool, Term]]:
    if user.operation == "clip" and user.operands[0] is term:
        return [(False, user.operands[1]), (True, user.operands[2])]
    others = [each for each in user.operands if each is not term and user.operation in ("min", "max")]
    return [(user.operation == "min", each) for each in others]
