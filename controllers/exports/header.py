"""The description at the top of every export, as lines of plain text."""

import re
from collections.abc import Iterator

import numpy as np

from separatrix.controllers.digits import digits_for, shown, shown_range
from separatrix.controllers.exports.footprint import footprint_of
from separatrix.controllers.exports.signals import loads_of, measurements_of
from separatrix.controllers.laws import form_of
from separatrix.controllers.laws.direct.law import DirectLaw
from separatrix.controllers.schedule import Setpoint
from separatrix.controllers.single_precision import refusal_of_float, rounding_of
from separatrix.controllers.state_feedback import Signal, StatedConstraint, StateFeedback
from separatrix.controllers.verdict import NEVER_VERIFIED, checked, why_unverified

MARK = "Exported by Separatrix"

_UNLISTED = "The controller file does not list them. Any that there are stand in the scenario below."
_SCHEDULE = (
    "With the set-points s clamped, and sigma = s scaled to [-1, 1], T(orders) is the product of Chebyshev's T(sigma)",
    "(target, trim, multiplier) = schedule_base + sum over t of T(schedule_orders[t]) schedule_coefficients[t],",
    "  added to the entries schedule_moving; the feedback is given s and all of these too",
)


def header_lines(controller: StateFeedback) -> list[str]:
    """No line holds a line break or a control character, so a comment sign before each makes it text."""
    controller = checked(controller)
    form, constraints, report = form_of(controller.law), controller.constraints or (), controller.report
    was_tried = report.get("summary") and not report.get("provisional") and not why_unverified(controller)
    runs = "of the trial" if controller.gives_inputs else "that were stabilised"
    evidence = f"verified only along the runs {runs}, see below" if was_tried else "not verified"
    is_changed = report.get("withdrawn") and "fixed_at" not in report
    exactly = "it was designed to keep" if is_changed else "are kept exactly, for any state, as the inputs' limits are"
    has_target, involved = not controller.gives_inputs, "" if controller.gives_inputs else " that involve the states"
    hard = [each for each in constraints if each.penalty is None]
    sections = {
        "Sampled loop": _loop(controller),
        "States x, in order": _states(controller),
        "Measurements y, in order": _listed(measurements_of(controller)),
        "Inputs u, in order": _inputs(controller),
        "Set-points, in order" + " (the targets above are for these values)" * has_target: _setpoints(controller),
        "Disturbances w, in order": _listed(controller.disturbances),
        "Constraints": [_UNLISTED] * (controller.constraints is None),
        f"Constraints that {exactly}": [each.text for each in hard if each.exact],
        f"Limits and constraints{involved} ({evidence})": [each.text for each in hard if not each.exact],
        "Soft constraints, which runs may break at a cost": _soft(constraints),
        "Covered region (elsewhere the law extrapolates)": _covered_region(controller),
        "Verification": _lines("\n".join(report.get("summary", ())) or NEVER_VERIFIED),
        "Needs, as C": footprint_of(controller).lines(),
        "Single precision, as C": _single_precision(controller),
        f"Law ({form.kind})": _direct_law(controller) if controller.gives_inputs else _law(controller),
        "Scenario of the larger controller" if "fixed_at" in report else "Scenario": _lines(controller.scenario),
    }
    lines = [f"Controller: {controller.name}"]
    for title, content in sections.items():
        body = [f"  {line}" for line in content]
        lines += ["", f"{title}:", *body] if body else []
    return [f"{MARK}: nonlinear optimal state feedback, in the plant's own units.", "", *map(one_line, lines)]


def one_line(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text).rstrip()


def _lines(text: str) -> list[str]:
    return re.split(r"\r?\n", text.strip()) if text.strip() else []


def _signal(index: int, signal: Signal | Setpoint) -> str:
    return f"{index + 1}. {signal.name}" + (f" [{signal.unit}]" if signal.unit else "")


def _listed(signals: tuple[Signal, ...]) -> Iterator[str]:
    return (_signal(index, signal) for index, signal in enumerate(signals))


def _single_precision(controller: StateFeedback) -> Iterator[str]:
    if refusal := refusal_of_float(controller):
        yield f"It cannot carry this controller. {refusal}"
        return
    error = rounding_of(controller).error
    yield f"Rounding the tables and the feedback changes u by about {error:.0e} of its span in the ranges."
    if controller.regulation:
        yield "Unless the verification above tells of runs in single precision, the whole loop was not tried in it."


def _direct_law(controller: StateFeedback) -> Iterator[str]:
    t, depth = controller.tables, controller.depth
    past = "previous u" if depth == 1 else f"the last {depth} u, newest first"
    known = ["z", *[past] * bool(depth), *["sigma"] * bool(t.SETPOINTS), *["cosines"] * bool(t.ANGLES)]
    yield "e = x - the middle of its range, with angles wrapped into [-pi, pi), and z = e/scale"
    yield from ["sigma = the set-points, clamped and scaled to [-1, 1]"] * bool(t.SETPOINTS)
    yield from ["In z and sigma, each angle is replaced by its sine. The cosines are in the same order."] * bool(
        t.ANGLES
    )
    yield f"In rows: y = [{', '.join(known)}] - centre"
    is_linear = isinstance(controller.law, DirectLaw) and not controller.law.width
    yield from ("v = y linear + last",) if is_linear else form_of(controller.law).formula
    yield f"u = v, clipped {'to max_change about the previous u, and then ' * controller.limits_moves}to its limits"


def _law(controller: StateFeedback) -> Iterator[str]:
    formula = form_of(controller.law).formula
    yield from _SCHEDULE if controller.schedule else ()
    yield from ("e = x - target, with angles wrapped into [-pi, pi), and z = e/scale", *formula)
    yield "u = feedback(target + e, p) with p = (dV/dz)/scale; the feedback includes g(x), offsets and limits"


def _loop(controller: StateFeedback) -> Iterator[str]:
    if controller.sample_time:
        yield f"Sample time: {controller.sample_time:g}, in the time unit of the rates. Hold u between samples."
    if controller.takes_previous:
        yield "u depends on the previous u. The loop remembers it; the plain function takes the initial u instead."
    if controller.delay and (shortest := controller.delay.samples.min()):
        yield f"The loop keeps the inputs on their way, and predicts x and the set-points {shortest:g} samples ahead."
        yield "The plain function predicts nothing: its x is the state when u arrives."
    if controller.regulation:
        yield "An extended Kalman filter estimates x from y, and the law acts on the estimate."
    if loads := ", ".join(load.name for load in loads_of(controller)):
        shifted = "the law's state and inputs shift" if controller.gives_inputs else "the operating point shifts"
        yield f"It also estimates constant loads on {loads}, and {shifted} to balance them."


def _states(controller: StateFeedback) -> Iterator[str]:
    for index, signal in enumerate(controller.states):
        low, high = controller.ranges[index]
        angle = ", an angle" if controller.angles[index] else ""
        target = "" if controller.gives_inputs else f"target {controller.target[index]:.{digits_for(low, high, 6)}g}, "
        yield f"{_signal(index, signal)}: {target}range {shown_range(low, high, ' to ')}{angle}"


def _inputs(controller: StateFeedback) -> Iterator[str]:
    values = controller.first_input + 0.0  # not -0
    when = "before the first sample" if controller.gives_inputs else "at the target"
    for index, (signal, (low, high)) in enumerate(zip(controller.inputs, controller.limits, strict=True)):
        limits = "unlimited" if np.isinf([low, high]).all() else f"limits {shown_range(low, high, ' to ')}"
        if controller.max_change is not None and np.isfinite(controller.max_change[index]):
            limits += f", moves by at most {controller.max_change[index]:.10g} in a sample"
        if controller.delay and controller.delay.samples[index]:
            limits += f", arrives after {controller.delay.samples[index]:g} samples"
        yield f"{_signal(index, signal)}: {values[index]:.{digits_for(low, high, 6)}g} {when}, {limits}"


def _soft(constraints: tuple[StatedConstraint, ...]) -> Iterator[str]:
    for each in constraints:
        if each.penalty is not None:
            yield f"{each.text}, or else each sample costs {each.penalty:g} times the violation"


def _setpoints(controller: StateFeedback) -> Iterator[str]:
    for index, each in enumerate(controller.setpoints):
        span = "an angle" if each.angle else f"clamped to {shown_range(each.low, each.high, ' to ')}"
        if each.turn:
            is_whole = each.high - each.low >= (1 - 1e-9) * each.turn
            span = f"an angle with a turn of {each.turn:.6g}" + f", wrapped and then {span}" * (not is_whole)
        yield f"{_signal(index, each)}: {shown(each.value, each, 6)}, {span}"


def _covered_region(controller: StateFeedback) -> Iterator[str]:
    coverage = controller.coverage
    if coverage.box is not None:
        yield f"The box {_box(controller, *coverage.box.T)}."
    if len(coverage.radii):
        reach = coverage.radii[:, None]
        bounds = _box(controller, (coverage.centres - reach).min(axis=0), (coverage.centres + reach).max(axis=0))
        yield f"Balls around the data ({len(coverage.radii):,}), which fill part of {bounds}."
    elif coverage.box is None:
        yield "None is recorded."


def _box(controller: StateFeedback, low: np.ndarray, high: np.ndarray) -> str:
    with np.errstate(over="ignore"):
        sides = zip(controller.states, *(controller.target + controller.scale * np.array([low, high])), strict=True)
    return ", ".join(shown_range(first, last, f" <= {state.name} <= ") for state, first, last in sides)
