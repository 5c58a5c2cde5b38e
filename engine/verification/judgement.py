"""Turning a trial into a report."""

import numpy as np

from separatrix.controllers.controller import Controller
from separatrix.engine.basics.arrays import Array
from separatrix.engine.model import Model
from separatrix.engine.verification.bench import Bench
from separatrix.engine.verification.report import Performance, Report, percent, point_text
from separatrix.engine.verification.trial import ACCEPTABLE, Trial

_MOST_LISTED = 200


def judge(bench: Bench, controller: Controller, trial: Trial, goal: float, *, goal_is_binding: bool) -> Report:
    model = bench.model
    x = model.unscaled(trial.starts)
    performance = _performance(model, trial)
    shortfalls, remarks = _region_not_held(model, trial), []
    required = goal if goal_is_binding else ACCEPTABLE
    if not trial.compared.any():
        shortfalls.append("No optimal cost was found to compare with.")
    elif not performance.p95 <= required:
        shortfalls.append(f"The 95th-percentile excess is above the {percent(required)} required.")
    elif performance.p95 > goal:
        remarks.append(f"The goal of {percent(goal)} for the 95th percentile was not reached.")
    if model.d:
        remarks.append("Costs are against each law's own worst disturbance; a start must also settle without one.")
    residuals = _residuals(model, controller, trial.starts[trial.compared] if trial.compared.any() else trial.starts)
    return Report(
        passed=not shortfalls,
        starts=len(x),
        compared=int(trial.compared.sum()),
        controller=performance,
        lqr=_performance(model, bench.under_lqr(trial)),
        goal=goal,
        residual_median=float(np.median(residuals)),
        residual_worst=float(residuals.max()),
        coverage=float(np.mean(controller.covers(x))),
        failed_starts=tuple(map(tuple, x[~trial.settled][:_MOST_LISTED].tolist())),
        shortfalls=tuple(shortfalls),
        remarks=tuple(remarks),
    )


def _performance(model: Model, trial: Trial) -> Performance:
    worst = trial.starts[np.argmax(np.where(trial.compared, trial.excess, -1))]
    median, p95, largest = (trial.quantile(share) for share in (0.5, 0.95, 1))
    return Performance(int(trial.settled.sum()), median, p95, largest, tuple(model.unscaled(worst).tolist()))


def _residuals(model: Model, controller: Controller, z: Array) -> Array:
    """|H| = |p'z' + running cost|, as a share of the sizes of those two terms."""
    p = controller.costate(model.unscaled(z)) * model.scale
    running, hamiltonian = model.field(np.hstack([z, p]))[:, -2:].T
    terms = np.abs(hamiltonian - running) + np.abs(running)
    shares = np.abs(hamiltonian) / (terms + 1e-3 * np.median(terms) + 1e-300)
    return np.where(np.isfinite(shares), shares, 1.0)


def _region_not_held(model: Model, trial: Trial) -> list[str]:
    failed, held = trial.starts[~trial.settled], trial.starts[trial.settled]
    if not len(failed):
        return []
    # How far the ranges must shrink towards the target to leave a start out.
    reaches = np.maximum(failed / model.high, failed / model.low).max(axis=1)
    nearest = point_text(tuple(model.unscaled(failed[np.argmin(reaches)]).tolist()))
    lines = [f"Part of the region is not held: {len(failed)} starts do not settle, the nearest being {nearest}."]
    if len(held):
        if reaches.min() <= 1:
            lines.append(f"Every start within {np.floor(100 * reaches.min()):.0f} % of the ranges settles.")
        if bounds := _bounds(model, failed, held):
            lines.append(f"No start settles where {' or '.join(bounds)}.")
    if not trial.compared[~trial.settled].any():
        lines.append("No way to the target was found from them: the inputs may be too weak there.")
    return lines


def _bounds(model: Model, failed: Array, held: Array) -> list[str]:
    """Conditions on single states that several starts meet, none of which settles."""
    lows, highs = held.min(axis=0), held.max(axis=0)
    bounds = []
    for i, state in enumerate(model.scenario.states):
        for sign, edge, beyond in (("<", lows, failed < lows), (">", highs, failed > highs)):
            if beyond[:, i].sum() >= 5:
                bounds.append(f"{state.name} {sign} {model.unscaled(edge)[i]:.3g}")
    return bounds
