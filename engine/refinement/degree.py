"""Choosing a polynomial's degree: the lowest that does well in closed loop."""

from collections.abc import Iterator

import numpy as np

from separatrix.controllers.polynomial import PolynomialLaw
from separatrix.engine.arrays import Array
from separatrix.engine.fitting.basis import Basis, basis_size
from separatrix.engine.fitting.polynomial import PolynomialFit, bounding_faces
from separatrix.engine.fitting.samples import Samples
from separatrix.engine.progress import Stage
from separatrix.engine.refinement.effort import Effort
from separatrix.engine.verification.trial import Trial

_SIZES = (130, 330, 500, 1000, 2100)  # each basis is factorised only if all degrees within the one before fall short
_HIGHEST_DEGREE = 23
_SAMPLES_PER_TERM = 3
_MARGIN = 0.8  # the starts used for fitting must meet this share of the goal
_SMALL_SIZE, _NEGLIGIBLE = 30, 3e-5  # a law this small costs nothing, so it grows until its error is negligible
_HOPELESS_ERROR = 0.2
_HIGH_DEGREE, _PROMISING = 7, 30  # past this degree, go on only with a law within this factor of the goal
_PROBES = 16


def choose_polynomial(effort: Effort, samples: Samples, starts: Array, optimal: Array) -> tuple[PolynomialLaw, Trial]:
    """The law, and how it does from these starts, whose optimal costs are known."""
    bench, goal = effort.bench, effort.goal
    hardest = np.argsort(-optimal)[:_PROBES]

    def test(law: PolynomialLaw, rows: slice | np.ndarray) -> Trial:
        return Trial(starts[rows], bench.costs(bench.loop(law), starts[rows]), optimal[rows])

    probed: list[tuple[tuple[float, float], PolynomialLaw]] = []
    for fit, degrees in _fits(effort, samples):
        for degree in degrees:
            if degree != degrees[-1] and _skipped(fit, degree):
                continue
            law = fit.law(degree)
            rank = test(law, hardest).rank(goal)
            if rank < (0, 1 / _MARGIN):
                trial = test(law, slice(None))
                if trial.shortfall(goal) <= _MARGIN:
                    return law, trial
                rank = trial.rank(goal)
            probed.append((rank, law))
        distant = min(rank for rank, _ in probed) > (0, _PROMISING)
        if effort.out_of_time or (distant and degrees[-1] >= _HIGH_DEGREE):
            break
    _, law = min(probed, key=lambda entry: entry[0])
    return law, test(law, slice(None))


def _skipped(fit: PolynomialFit, degree: int) -> bool:
    error = fit.error(degree)
    return error > _HOPELESS_ERROR or (error > _NEGLIGIBLE and fit.size(degree + 1) <= _SMALL_SIZE)


def _fits(effort: Effort, samples: Samples) -> Iterator[tuple[PolynomialFit, range]]:
    """Factorisations of growing size, each with the degrees that it adds."""
    settings, n = effort.settings, samples.z.shape[1]
    basis: Basis = settings.basis or "total"
    P = None if settings.pinned is False else effort.bench.atlas.solver.riccati.P
    faces = bounding_faces(samples.z, effort.bench.model.low, effort.bench.model.high)
    lowest = settings.degree or 1
    for size in _SIZES:
        most = min(size, len(samples.z) / _SAMPLES_PER_TERM)
        affordable = [degree for degree in range(_HIGHEST_DEGREE + 1) if basis_size(basis, n, degree) <= most]
        highest = settings.degree or max([1, *affordable])
        if highest >= lowest:
            effort.report(Stage.FIT, f"polynomials up to degree {highest}")
            yield PolynomialFit(samples, basis, highest, P, faces, effort.bench.monitor), range(lowest, highest + 1)
            lowest = highest + 1
