"""The paper's recipe: one fit to the curves from its sphere, with no refinement."""

from collections.abc import Sequence

import numpy as np

from separatrix.controllers.laws import Law
from separatrix.engine.basics.errors import InputError
from separatrix.engine.laws.kind import Task
from separatrix.engine.laws.kinds import KINDS, asked_kind
from separatrix.engine.manifold.aiming.aimed_curve import Guess
from separatrix.engine.manifold.aiming.atlas import Atlas
from separatrix.engine.manifold.aiming.mesh import FEWEST_NODES
from separatrix.engine.manifold.curve import Curve
from separatrix.engine.refinement.tutor import AtlasTutor
from separatrix.engine.verification.examiner import Examiner


def fit_sphere_curves(task: Task, examiner: Examiner, tutor: AtlasTutor, curves: Sequence[Curve]) -> Law:
    """A kind of law that needs the Hessians of V gets them by solving each curve again between its two ends."""
    kind, model = asked_kind(task.settings) or next(iter(KINDS.values())), task.model
    if kind.fit_bare_curves is not None:
        return kind.fit_bare_curves(task, tutor, curves)
    guesses = [
        [Guess(curve.t - curve.t[0], model.scaled_points(curve.x, curve.costate))]
        for curve in curves
        if len(curve.t) >= FEWEST_NODES
    ]
    atlas, starts = Atlas(model.period), np.array([guess.y[0, : model.n] for [guess] in guesses])
    atlas.add(examiner.search.from_guesses(guesses, starts, [None] * len(guesses)))
    tutor = AtlasTutor(atlas, examiner, tutor.rng, may_add_curves=False)
    law = kind.learner(task).fit(tutor, None) if atlas.curves else None
    if law is None:
        raise InputError(f"the curves are too short for a {kind.name} law. Lengthen the horizon.", key="design.horizon")
    return law
