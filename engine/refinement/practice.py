"""A trial during refinement. Unlike the final one, it decides, and its curves go on to train the next law."""

import time
from typing import NamedTuple

import numpy as np

from separatrix.engine.manifold.aiming import starts as sampling
from separatrix.engine.manifold.aiming.atlas import Atlas
from separatrix.engine.manifold.aiming.search import Curves, Search
from separatrix.engine.simulation import Endings, Loop
from separatrix.engine.verification.examiner import Examiner, Starts, special_starts
from separatrix.engine.verification.trial import Origin, Trial

_UNIFORM = 100  # starts; further ones lie towards the faces, where curves teach the most
_MOST_UNHELD = 40  # of the screened starts, for which a way is looked for: about as many as one repair can use


class Questions(NamedTuple):
    """Fresh starts with their optimal curves. No law has a part in them, so they are found while one is fitted."""

    starts: Starts
    curves: Curves
    met_sheets: bool
    seconds: float


def prepare(search: Search, atlas: Atlas, count: int, rng: np.random.Generator) -> Questions:
    began, model = time.monotonic(), search.solver.model
    sample = [
        sampling.uniform(model, min(count, _UNIFORM), rng),
        sampling.for_training(model, max(count - _UNIFORM, 0), rng),
    ]
    starts = Starts.of(*special_starts(model, rng), (Origin.SAMPLE, np.vstack(sample)))
    return Questions(starts, *search.cheapest(atlas, starts.z, rng), time.monotonic() - began)


def answer(
    examiner: Examiner, loop: Loop, questions: Questions, atlas: Atlas, rng: np.random.Generator
) -> tuple[Trial, Curves]:
    endings = examiner.runner.endings(loop, questions.starts.z)
    return examiner.examine(loop, questions.starts, endings, questions.curves, atlas, rng, 0)


def screen(examiner: Examiner, loop: Loop, count: int, atlas: Atlas, rng: np.random.Generator) -> tuple[Trial, Curves]:
    """Many more starts, denser towards the faces, which only have to be held."""
    starts = Starts.of((Origin.SAMPLE, sampling.outward(examiner.runner.model, count, rng)))
    endings: Endings = examiner.runner.endings(loop, starts.z, roughly=True)
    return examiner.examine(loop, starts, endings, [], atlas, rng, _MOST_UNHELD * count // 400)
