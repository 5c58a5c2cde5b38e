"""Whether `float` can carry a controller: its signals, its tables and the arithmetic of its feedback.

This needs no plant, and so speaks for any file. What rounding does to an estimator over many samples is found by the
design's own runs, and is read from the report.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from separatrix.controllers.arrays import Array
from separatrix.controllers.laws import form_of
from separatrix.controllers.program import Program
from separatrix.controllers.runtime.readings import plausible_readings
from separatrix.controllers.runtime.tables import kept_with_its_owner
from separatrix.controllers.state_feedback import StateFeedback

COARSEST = 1e-3  # of a half-range: the most that rounding may move a signal, as much as still counts as no offset
_LARGEST_ERROR = 5e-3  # of an input's span: about one step of an 8-bit output
_STATES, _JUMPS = 200, 2  # that are tried, and those of them at which a law may fall on the other side of a jump
_SQUARABLE = (1e-18, 1e17)  # with room for sums of squares, and for an uncertainty that grows tenfold
_LARGEST = float(np.finfo(np.float32).max)


class Rounding(NamedTuple):
    refusal: str  # why `float` cannot carry the controller, as a sentence that ends in a remedy; or empty
    error: float = np.nan  # of the feedback in the ranges, as a share of each input's span there


class _InSinglePrecision(Program):
    real = np.float32


@kept_with_its_owner
def rounding_of(controller: StateFeedback) -> Rounding:
    with np.errstate(all="ignore"):
        if reason := next(_numbers_out_of_reach(controller), ""):
            return Rounding(reason)
        error, name = _feedback_error(controller)
    if error <= _LARGEST_ERROR:
        return Rounding("", error)
    amount = f"changes {name} by {100 * error:.2g} % of its span" if np.isfinite(error) else f"gives no finite {name}"
    return Rounding(f"In float the feedback {amount}. Restate the problem in units and offsets that keep it near 1.")


def refusal_of_float(controller: StateFeedback) -> str:
    """That of `rounding_of`, or else the one that the design's runs of the whole loop gave."""
    found: Any = controller.report if controller.regulation else None
    for key in ("hardware", "single_precision", "refusal"):
        found = found.get(key) if isinstance(found, dict) else None
    return rounding_of(controller).refusal or (found if isinstance(found, str) else "")


def _numbers_out_of_reach(controller: StateFeedback) -> Iterator[str]:
    tables = (*controller.tables.constants.values(), *form_of(controller.law).constants(controller.law))
    written = np.array([step[1] for step in controller.feedback.steps if step[0] == "constant"])
    for values in (*(each.values for each in tables), written[np.isfinite(written)]):
        if (largest := np.abs(values).max(initial=0.0)) > _LARGEST:
            yield f"The law has the number {largest:.3g}, too large for float. Restate the problem in larger units."
    signals = [(each.name, low, high) for each, (low, high) in zip(controller.states, controller.ranges, strict=True)]
    signals += [(each.name, each.low, each.high) for each in controller.setpoints]
    if controller.regulation:
        estimator = controller.regulation.estimator
        middles, reaches = plausible_readings(estimator)[0].values, estimator.reach
        signals += zip(estimator.measured, middles - reaches, middles + reaches, strict=True)
        sizes = np.concatenate([estimator.spread, reaches, estimator.noise, np.abs(np.diag(estimator.drift))])
        for size in sizes[(sizes > 0) & (sizes != np.clip(sizes, *_SQUARABLE))]:
            yield (
                f"The estimator squares the number {size:.3g}, which is too {'large' if size > 1 else 'small'} for "
                "that in float. Restate the problem in units that keep it near 1."
            )
    for name, low, high in signals:
        if not (step := float(np.spacing(np.float32(max(abs(low), abs(high)))))) <= COARSEST * (high - low):
            yield (
                f"Near {(low + high) / 2:.7g} a float moves in steps of {step:.2g}, and {name} spans only "
                f"{high - low:.3g}. Restate {name} as its deviation from there."
            )


def _feedback_error(controller: StateFeedback) -> tuple[float, str]:
    """With the law's tables rounded, and each operation of the feedback. And the input that has it."""
    rng, n, form = np.random.default_rng(0), len(controller.states), form_of(controller.law)
    box = np.vstack([controller.ranges, *((each.low, each.high) for each in controller.setpoints)])
    x, setpoints = np.hsplit(_rounded(rng.uniform(box[:, 0], box[:, 1], (_STATES, len(box)))), [n])
    tables = {each.name: each.restored(_rounded(each.stored(controller.law)), n) for each in form.tables}
    feedback = _InSinglePrecision(**vars(controller.feedback))
    single = replace(controller, law=form.build(period=controller.period, **tables), feedback=feedback)
    exact, rounded = (
        each(x, np.clip(setpoints, box[n:, 0], box[n:, 1]) if len(box) > n else None) for each in (controller, single)
    )
    is_defined = np.isfinite(exact).all(axis=1)
    if is_defined.sum() <= _JUMPS:
        return 0.0, ""
    exact, rounded = exact[is_defined], rounded[is_defined]
    spans = np.ptp(exact, axis=0)
    errors = np.sort(np.abs(rounded - exact), axis=0)[-1 - _JUMPS] / np.where(spans > 0, spans, np.inf)
    errors = np.where(np.isfinite(rounded).all(axis=0), errors, np.inf)
    return float(errors.max()), controller.inputs[int(errors.argmax())].name


def _rounded(values: Array) -> Array:
    return np.asarray(values, dtype=np.float32).astype(float)
