"""The [design] section: each key's type and bounds, and the keys that constrain each other."""

import math
from collections.abc import Callable
from typing import Any, NoReturn, get_args

import casadi as ca

from separatrix.controllers.laws import FORMS
from separatrix.engine.basics.settings import Integrator, Settings
from separatrix.engine.basics.suggestions import Suggestion
from separatrix.engine.scenario import limits
from separatrix.engine.scenario.formulas.formula import Scope
from separatrix.engine.scenario.text.entries import Entry
from separatrix.engine.scenario.text.kinds import sampled_keys
from separatrix.engine.scenario.wording import listed

Reader = Callable[[Entry, Scope], Any]

SAMPLED_SETTINGS = ("seed", "accuracy", "time_budget", "verification_starts")  # the others shape curves and their fit


def read_settings(root: Entry, constants: Scope, states: int) -> Settings:
    design, causes = root["design"], sampled_keys(root)
    entries = design.table("[design] with degree = 5")
    chosen = {key: entry for key, entry in entries.items() if str(entry.value).lower() not in ("auto", "automatic")}
    for key, entry in chosen.items():
        if causes and key not in SAMPLED_SETTINGS:
            _refuse_for_sampled(entry, causes[0])
    settings = Settings(**{key: READERS[key](entry, constants) for key, entry in chosen.items()})
    _check_steps(design, settings)
    _check_basis(design, settings, states)
    return settings


def _refuse_for_sampled(entry: Entry, cause: Entry) -> NoReturn:
    key = entry.path[-1]
    entry.refuse(
        f"`{key}` belongs to the design on the stable manifold, and `{cause.key}` poses this problem sample by sample. "
        f"Remove `{key}`: only {listed(SAMPLED_SETTINGS)} apply. "
        + ("The horizon of the prediction belongs under [cost]." if key == "horizon" else ""),
        *[Suggestion.of("removing the settings that do not apply", {entry.path: None})] * (key != "horizon"),
    )


def _duration(entry: Entry, constants: Scope) -> float:
    """The paper writes times on a curve as negative, so either sign will do."""
    number = abs(entry.number(constants))
    if number < 1 / limits.MAGNITUDE:
        entry.expect("a time other than zero")
    return number


def _lipschitz_bound(entry: Entry, constants: Scope) -> float | str:
    """M(L): a number, or the text of a formula of L and the parameters."""
    bound = entry.formula(Scope(constants.values | {"L": ca.SX.sym("L")}, constants.barred))
    if not bound.is_constant():
        return str(entry.value)
    return entry.positive(constants)


def _whole(least: int, most: int) -> Reader:
    return lambda entry, constants: entry.whole_number(constants, least, most)


def _one_of(*choices: str) -> Reader:
    return lambda entry, _: entry.choice(choices)


READERS: dict[str, Reader] = {
    "seed": _whole(0, 2**63 - 1),
    "accuracy": Entry.positive,
    "time_budget": Entry.positive,
    "verification_starts": _whole(1, limits.VERIFICATION_STARTS),
    "scaling": _one_of("ranges", "none"),
    "radius": Entry.positive,
    "iterations": _whole(0, limits.ITERATIONS),
    "theorem_a": Entry.positive,
    "theorem_b": Entry.positive,
    "theorem_m": _lipschitz_bound,
    "placement": _one_of("aimed", "sphere"),
    "integrator": _one_of(*get_args(Integrator)),
    "step": _duration,
    "horizon": _duration,
    "curves": _whole(1, limits.CURVES),
    "hamiltonian_tolerance": Entry.positive,
    "retry_cut_curves": lambda entry, _: entry.flag(),
    "law": _one_of(*FORMS),
    "samples": _whole(1, limits.SAMPLES_PER_CURVE),
    "basis": _one_of("total", "tensor"),
    "degree": _whole(1, limits.DEGREE),
    "pinned": lambda entry, _: entry.flag(),
    "fewest_terms": lambda entry, _: entry.flag(),
}


def _check_steps(design: Entry, settings: Settings) -> None:
    if settings.step is None or settings.curve_duration is None:
        return
    steps = settings.curve_duration / settings.step
    if steps < 1:
        design["step"].refuse(f"The step is longer than a curve's duration of {settings.curve_duration:g}. Shorten it.")
    if steps > limits.STEPS_PER_CURVE:
        design["step"].refuse(
            f"A curve would take {steps:.3g} steps and the limit is {limits.STEPS_PER_CURVE:,}. "
            "Lengthen the step or shorten the curves, with the key horizon."
        )


def _check_basis(design: Entry, settings: Settings, states: int) -> None:
    if settings.law not in (None, "polynomial"):
        for key in ("basis", "degree", "fewest_terms"):
            if getattr(settings, key):
                design[key].refuse(
                    f'`{key}` shapes a polynomial, and law = "{settings.law}" has none. Remove one of them.'
                )
    degree = settings.degree or 1
    size = (degree + 1) ** states if settings.basis == "tensor" else math.comb(states + degree, degree)
    if size > limits.BASIS_SIZE:
        advice = 'Lower the degree, or use basis = "total".' if settings.basis == "tensor" else "Lower the degree."
        design["degree" if settings.degree else "basis"].refuse(
            f"The basis would have {size:,} terms and the limit is {limits.BASIS_SIZE:,}. {advice}"
        )
