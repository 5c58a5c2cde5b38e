"""A design's inner figures, as tables and as lines to plot."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from separatrix.app.exploration.layers import some_curves
from separatrix.app.exploration.lines import join, simplify
from separatrix.app.exploration.matrices import Matrix, facts, pole_table, show_number
from separatrix.controllers.laws import form_of
from separatrix.engine.basics.arrays import Array

if TYPE_CHECKING:
    from separatrix.engine.comparison import Comparison
    from separatrix.engine.delivery.result import Design
    from separatrix.engine.verification.report import Report

_MOST_CURVES = 100
_POINTS_PER_CURVE = 12
_LEAST_EXPONENT = -17  # anything smaller is rounding, and would only stretch the axis


def logarithm(values: Array | Sequence[float]) -> Array:
    """log10 of the size. An exact zero has none, and leaves a gap."""
    sizes = np.abs(np.asarray(values, dtype=float))
    return np.asarray(np.maximum(np.log10(np.where(sizes > 0, sizes, np.nan)), _LEAST_EXPONENT))


def linearisation(design: Design) -> list[Matrix]:
    found = design.diagnostics
    states = [state.name for state in design.scenario.states]
    inputs = [signal.name for signal in design.scenario.inputs]
    tables = [
        Matrix("P, the Hessian of V at the target", states, states, found.P),
        Matrix("LQR's gain K, in u = trim − K·(x − target)", inputs, states, found.gain),
        pole_table("Poles of the closed loop", found.poles),
    ]
    if found.least_gamma is not None:
        tables.append(facts("H∞", {"Least γ of the linearisation": found.least_gamma}))
    return tables


def loop_margins(report: Report) -> list[Matrix]:
    """Empty for a report from before they were measured."""
    margins = report.hardware.margins if report.hardware else ()
    cells = [
        [show_number(value, 3).replace("inf", "any") for value in (each.least_gain, each.most_gain, each.delay)]
        for each in margins
    ]
    names, columns = [each.input for each in margins], ["least gain", "most gain", "delay"]
    return [Matrix("Margins at the target", names, columns, cells)] if margins else []


def local_manifold(design: Design) -> list[Matrix]:
    found, local = design.diagnostics, design.diagnostics.local
    rows = ["Radius ρ", "Contraction", f"Error after {found.iterations} iterations"]
    beyond = "no bound at this ρ"
    cells = [
        [found.radius, local.theorem_radius],
        [local.contraction, beyond if local.contraction_bound is None else local.contraction_bound],
        ["—", beyond if local.error_bound is None else local.error_bound],
    ]
    origin = "M, sampled: an estimate, not a proof" if local.m_is_sampled else "M"
    return [
        Matrix("The iteration beside the theorem", rows, ["used or observed", "theorem"], cells),
        facts("The theorem's constants", {"a": local.a, "b": local.b, origin: local.m}),
    ]


def convergence(design: Design) -> tuple[Array, Array]:
    """The size of each iteration's correction, and |H| after it, as (iteration, logarithm) points."""
    local = design.diagnostics.local
    corrections = np.column_stack([np.arange(len(local.corrections)) + 1, logarithm(local.corrections)])
    return corrections, np.column_stack([np.arange(len(local.hamiltonians)), logarithm(local.hamiltonians)])


def curve_ends(design: Design) -> Matrix:
    found = design.diagnostics
    ends = {f"… {reason}": count for reason, count in found.curve_ends.items()}
    return facts("Curves", {"Curves in all": found.curve_count, **ends, "Largest |H|": found.largest_hamiltonian})


def hamiltonians(design: Design) -> Array:
    """The largest |H| met so far on the way out from the target, against time, for a sample of the curves."""
    lines = [drift(curve.t, curve.hamiltonian) for curve in some_curves(design, _MOST_CURVES)]
    return join(simplify(line, np.array([np.ptp(line[:, 0]) or 1.0, 20.0])) for line in lines if len(line))


def drift(t: Array, hamiltonian: Array) -> Array:
    """|H| itself dives to zero at each change of sign, which would hide its growth on a logarithmic axis."""
    order = np.argsort(-t, kind="stable")
    return np.column_stack([t[order], logarithm(np.maximum.accumulate(np.abs(hamiltonian[order])))])


def fit_errors(design: Design) -> Array:
    """(distance from the target in half-ranges, logarithm of the costate's relative error) at points of the curves."""
    controller, points = design.controller, [np.empty((0, 2))]
    for curve in some_curves(design, _MOST_CURVES):
        z = controller.scaled(curve.x)
        travelled = np.cumsum(np.linalg.norm(np.diff(curve.x / controller.scale, axis=0, prepend=0)[1:], axis=1))
        picks = np.unique(np.searchsorted(travelled, np.linspace(0, travelled[-1:].sum(), _POINTS_PER_CURVE)))
        true = curve.costate[picks] * controller.scale
        error = controller.costate(curve.x[picks]) * controller.scale - true
        with np.errstate(all="ignore"):
            relative = np.linalg.norm(error, axis=1) / np.linalg.norm(true, axis=1)
        points.append(np.column_stack([np.abs(z[picks]).max(axis=1), logarithm(relative)]))
    return np.concatenate(points)


def fit(design: Design) -> Matrix:
    found = design.diagnostics
    errors = {"Relative error, rms": found.fit_error_rms, "Relative error, worst": found.fit_error_worst}
    residuals = {
        "Hamilton–Jacobi residual, median": design.report.residual_median,
        "Hamilton–Jacobi residual, worst": design.report.residual_worst,
    }
    figures = {
        **(errors if found.curve_count else dict.fromkeys(errors)),
        **(residuals if design.report.tried else dict.fromkeys(residuals)),
        "Time to design (s)": found.seconds and round(found.seconds, 2),
    }
    return facts(f"The law: {law_in_words(design)}", figures)


def is_lqr(design: Design) -> bool:
    """Where no law beats LQR, the controller is a constant gain, whose feedback reads no costate."""
    n = len(design.scenario.states)
    return not any(step[0] == "argument" and step[1] >= n for step in design.controller.feedback.steps)


def law_in_words(design: Design) -> str:
    return "LQR, clipped to what the inputs may do" if is_lqr(design) else design.diagnostics.law


def fit_caveat(design: Design) -> str:
    """What to know before judging the law by its costate."""
    if is_lqr(design):
        return "Nothing was fitted, so the errors in the costate are LQR's own."
    return form_of(design.controller.law).caveat


def coefficients(design: Design) -> Matrix:
    law = design.controller.law
    return Matrix(*form_of(law).listing(law, [state.name for state in design.scenario.states]))


def methods(comparison: Comparison) -> Matrix:
    from separatrix.engine.comparison.results import HEADINGS

    rows = comparison.rows()
    return Matrix("Extension methods", [row[0] for row in rows], HEADINGS[1:], [row[1:] for row in rows])
