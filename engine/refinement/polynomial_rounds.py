"""Rounds of fitting a polynomial to aimed curves and testing it."""

from dataclasses import replace

import numpy as np

from separatrix.controllers.arrays import wrap
from separatrix.engine.basics.progress import Stage
from separatrix.engine.laws.polynomial.samples import node_samples
from separatrix.engine.manifold.aiming import starts
from separatrix.engine.manifold.aiming.covering import MARGIN
from separatrix.engine.refinement.degree import Choice, Training, choose_polynomial
from separatrix.engine.refinement.effort import Candidate, Effort
from separatrix.engine.refinement.repair import repair

_ROUNDS = 4
_HOPELESS = (0.1, 50.0)  # the share of starts lost, and the shortfall on the others, past which rounds do not help
_MOST_EMPHASIS = 30.0
_LARGE_BASIS, _CURVES_PER_TERM = 500, 1.2  # with fewer, a large polynomial fits the curves and not the gaps


def refine_polynomial(effort: Effort, *, last_resort: bool) -> Candidate | None:
    """The best polynomial found. Unless it is the last resort, None as soon as it is plain that none will do."""
    data, lowest, best = _Data(effort), 1, None
    for _ in range(_ROUNDS):
        choice = choose_polynomial(effort, data.training_for, lowest)
        lost, shortfall = choice.trial.rank(effort.goal)
        if (lost > _HOPELESS[0] or shortfall > _HOPELESS[1]) and not (last_resort or effort.out_of_time):
            break
        candidate = effort.verify(choice.law)
        if best is None or candidate.trial.rank(effort.goal) < best.trial.rank(effort.goal):
            best = candidate
        if candidate.trial.shortfall(effort.goal) <= 1:
            return candidate
        if not effort.may_add_curves:
            break
        data.emphasise(choice)
        repair(effort, candidate)
        lowest = int(choice.law.exponents.max())
    return best


class _Data:
    """The atlas as training data, with more weight on the curves from whose starts earlier laws did badly."""

    def __init__(self, effort: Effort) -> None:
        self._effort, self._atlas = effort, effort.bench.atlas
        self._emphasis = np.ones(0)

    def training_for(self, terms: int) -> Training:
        effort, atlas, model = self._effort, self._atlas, self._effort.bench.model
        lacking = int(_CURVES_PER_TERM * terms) - len(atlas.curves)
        if terms > _LARGE_BASIS and lacking > 0 and effort.may_add_curves:
            effort.report(Stage.REFINE, f"{lacking} more curves for a larger basis")
            atlas.aim(MARGIN * starts.outward(model, lacking, effort.rng))
        self._emphasis = np.append(self._emphasis, np.ones(len(atlas.curves) - len(self._emphasis)))
        nodes = replace(atlas.nodes, z=wrap(atlas.nodes.z, model.period))
        firsts = nodes[nodes.position == 0]
        return Training(
            node_samples(nodes, self._emphasis, effort.settings.samples, effort.rng), firsts.z, firsts.value
        )

    def emphasise(self, choice: Choice) -> None:
        self._emphasis[choice.rows] *= np.sqrt(np.clip(choice.trial.excess / self._effort.goal, 1, _MOST_EMPHASIS))
