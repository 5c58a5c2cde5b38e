"""A design's inner figures, as tables and as lines to plot."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from separatrix.app.exploration.matrices import Matrix, facts, pole_table, show_number
from separatrix.controllers.laws import form_of
from separatrix.engine.basics.arrays import Array

if TYPE_CHECKING:
    from separatrix.engine.comparison import Comparison
    from separatrix.engine.delivery.result import Design
    from separatrix.engine.scenario import Scenario
    from separatrix.engine.study.iterates import Iterate, IterationStudy
    from separatrix.engine.study.linear import Separation
    from separatrix.engine.verification.hardware_figures import Margin
    from separatrix.engine.verification.report import Report

_EMPTY = "No curve from the sphere comes near"
_ROUNDING = 1e-13
_MOST_STATES_OF_WHOLE_T = 3  # a larger one would not fit across a small screen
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
        Matrix("LQR's gain K, in u = trim − K·(x − target)", inputs, states, found.gain),
        pole_table("Poles of the closed loop", found.poles),
    ]
    if found.least_gamma is not None:
        tables.append(facts("H∞", {"Least γ of the linearisation": found.least_gamma}))
    return tables


def separation(found: Separation, scenario: Scenario) -> list[list[Matrix]]:
    """Step 1's tables, in groups that belong side by side."""
    x, u = [state.name for state in scenario.states], [signal.name for signal in scenario.inputs]
    stable, unstable, p = ([f"{letter}({name})" for name in x] for letter in "xyp")
    T = Matrix("T = [[I, S], [P, PS + I]]", x + p, stable + unstable, found.T)
    if len(x) > _MOST_STATES_OF_WHOLE_T:
        T = Matrix("PS + I, which completes T = [[I, S], [P, PS + I]]", p, unstable, found.T[len(x) :, len(x) :])
    groups = [
        [Matrix("P, the Hessian of V at the target", x, x, found.P), Matrix("S, with BS + SB′ = R", x, x, found.S)],
        [T],
        [Matrix("B = A − RP", x, x, found.B), Matrix("LQR's gain K, in u = trim − K·(x − target)", u, x, found.gain)],
        [pole_table("Poles of B", found.poles)],
        [Matrix(letter, x, x, matrix) for letter, matrix in (("A", found.A), ("R", found.R), ("Q", found.Q))],
    ]
    if held := found.held:
        when = f"with inputs held for {show_number(held.sample_time)}"
        groups.insert(1, [Matrix(f"P {when}", x, x, held.P), Matrix(f"K {when}", u, x, held.gain)])
    if found.least_gamma is not None:
        groups.append([facts("H∞", {"Least γ of the linearisation": found.least_gamma})])
    return groups


def loop_margins(report: Report) -> list[Matrix]:
    """Empty for a report from before they were measured."""
    margins = report.hardware.margins if report.hardware else ()
    title = "Margins at the target" if report.lqr else "Margins at rest"
    names, cells = [each.actuator for each in margins], [margin_cells(each) for each in margins]
    return [Matrix(title, names, ["phase", "gain", "delay"], cells)] if margins else []


def margin_cells(margin: Margin) -> list[str]:
    """The phase margin, the gain margins downward and upward, and the delay margin."""
    phase = "—" if margin.phase is None else f"{show_number(margin.phase, 3)}°"
    cells = phase, margin.gain_in_words.replace(" dB and ", ", "), show_number(margin.delay, 3)
    return ["unlimited" if text.startswith("inf") else text for text in cells]


def iterates(study: IterationStudy) -> Matrix:
    rows = [f"k = {each.k}" + " (used)" * (each.k == study.local.iterations) for each in study.iterates]
    cells = [
        [
            *(map(_scientific, each.errors.max(axis=0)) if study.limit else ["no limit"] * 2),
            "no bound" if each.bound is None else _scientific(each.bound),
            _scientific(each.hamiltonian),
        ]
        for each in study.iterates
    ]
    return Matrix(
        "Iterates", rows, ["largest error of x", "largest error of y", "Theorem 3.1's bound", "H at t = 0"], cells
    )


def _scientific(value: float) -> str:
    if not np.isfinite(value):
        return "overflow"
    return np.format_float_scientific(value, 2, unique=False, exp_digits=1).replace("-", "−") if value else "0"


def convergence(study: IterationStudy) -> list[Array]:
    """(k, logarithm) points for each column of `iterates`."""
    rows = [(*each.errors.max(axis=0), each.bound or 0, each.hamiltonian) for each in study.iterates]
    return [np.column_stack([[each.k for each in study.iterates], logarithm(values)]) for values in np.array(rows).T]


def components(study: IterationStudy, iterate: Iterate) -> Array:
    """A column for each of `component_names`. The last two are logarithms."""
    return np.column_stack([study.t, iterate.separated, iterate.points, logarithm(iterate.errors)])


def component_names(scenario: Scenario) -> list[str]:
    states = [state.name for state in scenario.states]
    x, y, p = ([f"{letter}({name})" for name in states] for letter in "xyp")
    return ["t", *x, *y, *states, *p, "error of x", "error of y"]


def telling_components(study: IterationStudy) -> tuple[int, int]:
    """x and y of the state whose y is largest. There the iterates differ most visibly."""
    n, iteration = len(study.xi), study.local.iteration
    sizes = np.abs(study.iterates[2].separated[:, n:]).max(axis=0) * iteration.model.scale / iteration.costate_unit
    state = int(np.nan_to_num(sizes).argmax())
    return 1 + state, 1 + n + state


def iteration_facts(study: IterationStudy, scenario: Scenario) -> list[Matrix]:
    local, evidence = study.local, study.local.evidence()
    figures = {
        "|ξ|": study.size,
        "The theorem's radius": evidence.theorem_radius,
        "Contraction at ρ": evidence.contraction,
        "The theorem's bound on it": evidence.contraction_bound,
    }
    shown = {name: "none" if value is None else show_number(value) for name, value in figures.items()}
    point = next(each.points[0] for each in study.iterates if each.k == local.iterations).reshape(2, -1).T
    names = [state.name for state in scenario.states]
    return [
        facts("Beside the theorem", shown),
        Matrix(f"The point at t = 0, k = {local.iterations}", names, ["state", "costate"], point),
    ]


def iteration_notes(study: IterationStudy) -> list[tuple[str, bool]]:
    """Each with whether it is a warning."""
    evidence = study.local.evidence()
    notes = {
        ("The iteration does not converge from this ξ, so its errors have no meaning.", True): study.limit is None,
        ("The first iterate is exact, as for a linear plant. The errors are rounding.", False): (
            study.iterates[0].errors.max() < _ROUNDING * study.size
        ),
        ("|ξ| is beyond the theorem's radius, so it gives no bound.", False): study.iterates[0].bound is None,
        ("A pole is so lightly damped that the integrals were cut short.", True): evidence.truncated,
        ("M is sampled, so the theorem's figures are estimates, not proofs.", False): evidence.m_is_sampled,
        ("|ξ|, ρ and the errors of x are in half-ranges, and those of y in units of ‖P‖.", False): (
            study.local.scaling == "ranges"
        ),
    }
    return [note for note, holds in notes.items() if holds]


def curve_ends(design: Design) -> list[str]:
    found = design.diagnostics
    ends = [f"{reason[0].upper()}{reason[1:]}: {count:,}" for reason, count in found.curve_ends.items()]
    return [*ends, f"Largest |H|: {show_number(found.largest_hamiltonian, 3)}"]


def curve_notes(design: Design, drawn: int) -> list[str]:
    found, n = design.diagnostics, len(design.scenario.states)
    if not design.curves:
        return ["This design has no curves of the manifold. The report says why."]
    notes = {
        f"{drawn:,} of the {found.curve_count:,} curves are drawn.": drawn < found.curve_count,
        "This design was restored, so its curves are thinned and rounded. Press Design to have them in full.": (
            design.curves[0].thinned
        ),
        "Each aimed curve is a boundary-value problem between its state and the local manifold. It is drawn "
        "backward in time, but was solved all at once, so the check cuts none.": (
            design.settings.placement == "aimed" and bool(found.integrators)
        ),
        "The curves are projected on two states.": n > 2,
    }
    return [note for note, holds in notes.items() if holds]


def why_empty(design: Design) -> str:
    """The report's remark, with the cause. It makes none on a share so small that chance may explain it."""
    plain = f"{_EMPTY} {show_number(100 * design.diagnostics.empty_share, 2)} % of the ranges."
    return next((remark for remark in design.report.remarks if remark.startswith(_EMPTY)), plain)


def drift(t: Array, hamiltonian: Array) -> Array:
    """|H| itself dives to zero at each change of sign, which would hide its growth on a logarithmic axis."""
    order = np.argsort(-t, kind="stable")
    return np.column_stack([t[order], logarithm(np.maximum.accumulate(np.abs(hamiltonian[order])))])


def fit(design: Design) -> list[Matrix]:
    found, report = design.diagnostics, design.report
    errors = {"Root mean square": found.fit_error_rms, "Worst": found.fit_error_worst}
    residuals = {"Median": report.residual_median, "Worst": report.residual_worst}
    return [
        facts(title, {name: f"{show_number(100 * value, 3)} %" for name, value in values.items()})
        for title, values, is_known in (
            ("The costate's error on the curves", errors, found.curve_count),
            ("The residual at the initial conditions tested", residuals, report.tried),
        )
        if is_known
    ]


def fit_notes(design: Design) -> list[str]:
    notes = {
        "There were no curves to fit a law to.": not design.curves,
        fit_caveat(design): True,
        "The inputs are held, so the law does not solve the continuous equation, and even a perfect fit leaves a "
        "residual.": design.controller.sample_time,
        "Each cell has the largest value found over the states that are not shown.": len(design.scenario.states) > 2,
        "This design was restored, so the errors are mapped on fewer curves, thinned and rounded.": (
            design.curves and design.curves[0].thinned
        ),
    }
    return [note for note, holds in notes.items() if note and holds]


def is_lqr(design: Design) -> bool:
    """Where no law beats LQR, the controller is a constant gain, whose feedback reads no costate."""
    n = len(design.scenario.states)
    return design.has_lqr and not any(
        step[0] == "argument" and step[1] >= n for step in design.controller.feedback.steps
    )


def law_in_words(design: Design) -> str:
    return "LQR, clipped to what the inputs may do" if is_lqr(design) else design.diagnostics.law


def fit_caveat(design: Design) -> str:
    """What to know before judging the law by its costate."""
    if is_lqr(design):
        return "Nothing was fitted, so the errors in the costate are LQR's own."
    return form_of(design.controller.law).caveat


def methods(comparison: Comparison) -> Matrix:
    from separatrix.engine.comparison.results import HEADINGS

    rows = comparison.rows()
    return Matrix("Extension methods", [row[0] for row in rows], HEADINGS[1:], [row[1:] for row in rows])
