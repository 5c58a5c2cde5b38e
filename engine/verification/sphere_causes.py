"""Why curves from the sphere left part of the ranges empty or gave a poor law, and which setting is at fault."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from separatrix.engine.basics.settings import Settings
from separatrix.engine.basics.suggestions import longer
from separatrix.engine.manifold.aiming.nodes import norm
from separatrix.engine.manifold.curve import Curve, CurveEnd
from separatrix.engine.manifold.extension.reach import Gaps, parts_from_the_ranges
from separatrix.engine.manifold.local import LocalManifold

_CUTS = (CurveEnd.HAMILTONIAN, CurveEnd.NO_CONVERGENCE)
_CUT_SHARE = 0.2  # of the empty part; a cut is a fault of its own, so it is named before a more common cause
_LOCAL_SHARE = 0.5  # of the tolerance: with |H| above it at t = 0, the extension is not at fault
_EXPLAINED = 1 / 3  # of the bad starts: a smaller empty part is not why they are bad
_TOO_LONG = 0.5  # time constants of the slowest pole past the ranges, in which the curves grow by two thirds
_STIFF = 3.0  # a smaller ratio of the poles' decay rates explains nothing


class Cause(NamedTuple):
    sentence: str
    remedies: dict[str, float | str | None]  # keys of [design], each an alternative; None leaves one out


def cause_of_gaps(local: LocalManifold, given: Settings, settings: Settings, gaps: Gaps, is_late: bool) -> Cause:
    """From why the curves that head for the empty states ended. Other empty states lie between curves.

    `given` is what the user typed, and `settings` what was used. `is_late` says that the time ran out.
    """
    model, decays = local.model, -local.riccati.poles.real
    ends = Counter(curve and curve.end for curve in gaps.ended)
    cut = [curve for curve in gaps.ended if curve and curve.end in _CUTS]
    if len(cut) >= _CUT_SHARE * len(gaps.ended):
        return _cause_of_cuts(local.iterations, given, settings, cut)
    end = ends.most_common(1)[0][0]
    if end is CurveEnd.NOT_FINITE:
        return Cause("The curves that head there leave the domain of the equations.", {})
    if end is CurveEnd.DURATION:
        pairs = [(x, curve) for x, curve in zip(gaps.states, gaps.ended, strict=True) if curve and curve.end is end]
        growth = np.median([norm(model.scaled(x)) / norm(model.scaled(curve.x[0])) for x, curve in pairs])
        duration = max(-float(curve.t[0]) for _, curve in pairs)
        # Where the automatic duration is too short, the loop is far slower than its poles, which then say nothing.
        further = duration + (math.log(max(growth, 1.1)) / decays.min() if given.curve_duration else 2 * duration)
        return Cause(f"The curves end too soon, after a duration of {duration:.3g}.", {"horizon": -_tidy(further)})
    if given.curves and not is_late:
        sentence = f"With curves = {given.curves}, ξ is spread evenly, and the curves crowd together as they grow."
        return Cause(sentence, {"curves": None})
    if is_late:
        return Cause("The time ran out before the curves were done.", {"time_budget": longer(settings.time_budget)})
    ratio = decays.max() / decays.min()
    why = f"the poles' decay rates are {ratio:.0f} times apart" if ratio > _STIFF else "the plant is far from linear"
    return Cause(f"No ξ was found whose curve goes there: {why}, so neighbouring curves part too fast.", {})


def cause_of_poor_law(
    local: LocalManifold, given: Settings, curves: Sequence[Curve], empty: Cause | None, explained: float
) -> Cause:
    """`empty` is the cause of the empty part, which is the share `explained` of the part where the law does badly."""
    if local.model.plant.on_states.any():
        return Cause("Curves from the sphere take no heed of limits on the states.", {})
    if far := _cause_of_far_data(local, given, curves):
        return far
    if empty and explained >= _EXPLAINED:
        return empty
    if fixed := _left_out(given, "degree", "pinned", "basis", "samples"):
        return Cause(
            "The curves reach the initial conditions that do badly, so the fit is at fault.", {next(iter(fixed)): None}
        )
    if any(curve.end is CurveEnd.FOLD for curve in curves):
        sentence = "The manifold folds within the ranges, and one fit cannot follow the jump in its costate."
        return Cause(sentence, {} if given.law or given.fewest_terms else {"law": "local"})
    return Cause(
        "The curves reach the initial conditions that do badly, but one fit to them does not follow the costate there.",
        {},
    )


def _cause_of_cuts(iterations: int, given: Settings, settings: Settings, cut: list[Curve]) -> Cause:
    at_start = np.median([abs(each.hamiltonian[-1]) for each in cut])
    if at_start > _LOCAL_SHARE * (settings.hamiltonian_tolerance or 0):
        sentence = f"The Hamiltonian check cuts the curves short, since |H| is {at_start:.1g} on the sphere already."
        return Cause(sentence, {"iterations": iterations + 2})
    is_check = 2 * sum(curve.end is CurveEnd.HAMILTONIAN for curve in cut) >= len(cut)
    what = "The Hamiltonian check cuts the curves short" if is_check else "The curves end where a step diverges"
    if given.step and all(curve.first_cut is None for curve in cut):
        remedies = _left_out(given, "step", *["retry_cut_curves"] * (is_check and not settings.retry_cut_curves))
        return Cause(f"{what}: step = {-given.step:g} is too long.", remedies)
    return Cause(f"{what}, even at the shortest step.", _left_out(given, "hamiltonian_tolerance"))


def _cause_of_far_data(local: LocalManifold, given: Settings, curves: Sequence[Curve]) -> Cause | None:
    """With `samples`, the fit is the paper's: it takes points from the whole of each curve, however far that goes."""
    model, decay = local.model, local.riccati.slowest_decay
    if not given.samples:
        return None
    lengths = -np.array([[each.t[0] for each in some] for some in (curves, parts_from_the_ranges(model, curves))])
    needed, excess = float(np.median(lengths[1])), float(np.median(lengths[0] - lengths[1]))
    if excess * decay < _TOO_LONG:
        return None
    sentence = f"Half of the curves have left the ranges by t = {-needed:.2g}, and their points beyond spoil the fit."
    if given.radius and given.radius > (safe := local.evidence().theorem_radius):
        sentence += f" They start far out, at a radius of {given.radius:g} where Theorem 3.1's is {safe:.2g}."
        return Cause(sentence, {"radius": _tidy(given.radius * math.exp(-decay * (lengths.max() - needed)))})
    return Cause(sentence, {"horizon": -_tidy(needed)})


def _left_out(given: Settings, *keys: str) -> dict[str, float | str | None]:
    return {key: None for key in keys if getattr(given, key) is not None}


def _tidy(number: float) -> float:
    return float(f"{number:.2g}")
