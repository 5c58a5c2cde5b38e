"""Rounds of fitting a polynomial to aimed curves and testing it."""

from dataclasses import replace

import numpy as np

from separatrix.controllers.arrays import wrap
from separatrix.controllers.polynomial import PolynomialLaw
from separatrix.engine.arrays import Array
from separatrix.engine.fitting.samples import node_samples
from separatrix.engine.refinement.degree import choose_polynomial
from separatrix.engine.refinement.effort import Candidate, Effort
from separatrix.engine.refinement.repair import repair
from separatrix.engine.verification.trial import Trial

_ROUNDS = 4
_HOPELESS = (0.1, 50.0)  # the share of starts lost, and the shortfall on the others, past which rounds do not help
_MOST_EMPHASIS = 30.0


def refine_polynomial(effort: Effort, *, last_resort: bool) -> Candidate | None:
    """The best polynomial found. Unless it is the last resort, None as soon as it is plain that none will do."""
    emphasis, best = np.ones(0), None
    for _ in range(_ROUNDS):
        emphasis = np.append(emphasis, np.ones(len(effort.bench.atlas.curves) - len(emphasis)))
        law, training = _fit(effort, emphasis)
        lost, shortfall = training.rank(effort.goal)
        if (lost > _HOPELESS[0] or shortfall > _HOPELESS[1]) and not (last_resort or effort.out_of_time):
            break
        candidate = effort.verify(law)
        if best is None or candidate.trial.rank(effort.goal) < best.trial.rank(effort.goal):
            best = candidate
        if candidate.trial.shortfall(effort.goal) <= 1 or not effort.may_add_curves:
            break
        repair(effort, candidate)
    return best


def _fit(effort: Effort, emphasis: Array) -> tuple[PolynomialLaw, Trial]:
    """Also raises the emphasis on the curves from whose starts the law does badly, for the next round."""
    atlas = effort.bench.atlas
    nodes = atlas.nodes[atlas.unbeaten]
    firsts = nodes[np.unique(nodes.curve, return_index=True)[1]]
    samples = node_samples(
        replace(nodes, z=wrap(nodes.z, effort.bench.model.period)), emphasis, effort.settings.samples, effort.rng
    )
    law, training = choose_polynomial(effort, samples, firsts.z, firsts.value)
    emphasis[firsts.curve] *= np.sqrt(np.clip(training.excess / effort.goal, 1, _MOST_EMPHASIS))
    return law, training
