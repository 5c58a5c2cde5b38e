"""Scenarios from models that other tools hold.

Each kind of system is read into terms, which are written as formulas. `posing.py` adds what else the user gave, and
`agreement.py` checks the result against the system itself.
"""

from collections.abc import Mapping
from typing import Any

import casadi as ca
from numpy.typing import ArrayLike

from separatrix.engine.basics.errors import InputError
from separatrix.engine.scenario.making.systems.arguments import check_keywords
from separatrix.engine.scenario.making.systems.casadi_functions import casadi_source
from separatrix.engine.scenario.making.systems.linear import state_space_source, transfer_function_source
from separatrix.engine.scenario.making.systems.model import Source
from separatrix.engine.scenario.making.systems.nonlinear import nonlinear_source
from separatrix.engine.scenario.making.systems.posing import posed
from separatrix.engine.scenario.scenario import Scenario

ByName = ArrayLike | Mapping[str, Any]


def scenario_from_system(
    system: Any,
    Q: ArrayLike | None = None,
    R: ArrayLike | None = None,
    *,
    ranges: ByName,
    limits: ByName | None = None,
    state_limits: ByName | None = None,
    name: str = "",
    targets: ByName | None = None,
    sample_time: float | str | None = None,
    discrete: bool | None = None,
    **sections: Any,
) -> Scenario:
    """A scenario of plain formulas from a model in python-control or CasADi. Raises InputError.

    `system` is a StateSpace, a TransferFunction, a NonlinearIOSystem or a CasADi Function of (x, u). Its labels become
    the names, with x[0] written as x0, its `params` become parameters, and its outputs definitions.

    `ranges`, the inputs' `limits` and `state_limits` are each a half-width for all, one half-width each, one row
    (low, high) each, or a dictionary by name. Q and R weigh the deviations from the `targets`, which are a list for
    the states or a dictionary. `discrete` says that a system which does not know its own timing gives the next state.

    Any other argument of `build_scenario` is added to what the system gives. `states` and `inputs` are further keys by
    name, or lists of new names. An input that is named in `parameters`, `setpoints` or `disturbances` becomes that.
    """
    options: dict[str, Any] = {"ranges": ranges, "limits": limits, "state_limits": state_limits, "targets": targets}
    options |= {"sample_time": sample_time, "discrete": discrete}
    check_keywords(sections, list(options))
    return posed(_source(system), Q, R, sections | {"name": name}, **options)


def scenario_from_state_space(
    system: Any,
    Q: ArrayLike,
    R: ArrayLike,
    *,
    ranges: ArrayLike,
    limits: ArrayLike | None = None,
    state_limits: ArrayLike | None = None,
    name: str = "",
) -> Scenario:
    """x' = Ax + Bu with the cost x'Qx + u'Ru, as in `control.lqr`. Raises InputError.

    `ranges`, the inputs' `limits` and `state_limits` are each a half-width for all, one half-width each, or one row
    (low, high) each. The system's labels become the names, with x[0] written as x0. A pandas Series or DataFrame is
    read by those labels. `scenario_from_system` takes other kinds of system too.
    """
    advice = "Give it to scenario_from_system, which takes the same arguments."
    if not _has(system, "A", "B", "state_labels", "input_labels"):
        raise InputError(f"This is a {type(system).__name__}, not a control.StateSpace. {advice}")
    if not system.isctime():
        raise InputError(f"The system is in discrete time. {advice}")
    source = state_space_source(system, with_outputs=False)
    return posed(source, Q, R, {"name": name}, ranges=ranges, limits=limits, state_limits=state_limits)


def _source(system: Any) -> Source:
    """python-control takes a second to import, so its systems are told by what they have."""
    if isinstance(system, ca.Function):
        return casadi_source(system)
    if _has(system, "A", "B", "state_labels"):
        return state_space_source(system)
    if _has(system, "num", "den", "input_labels"):
        return transfer_function_source(system)
    if _has(system, "updfcn", "state_labels"):
        return nonlinear_source(system)
    advice = "Give a python-control StateSpace, TransferFunction or NonlinearIOSystem, or a CasADi Function of (x, u)."
    if callable(system) and not _has(system, "input_labels"):
        advice = "Wrap a function f(t, x, u, params) as control.nlsys(f, states=n, inputs=m)."
    elif isinstance(system, tuple) or _has(system, "to_ss"):
        advice = "Wrap its matrices as control.ss(A, B, C, D), or its coefficients as control.tf(num, den)."
    raise InputError(f"A {type(system).__name__} is no system that a scenario can be made from. {advice}")


def _has(system: Any, *attributes: str) -> bool:
    return all(hasattr(system, attribute) for attribute in attributes)
