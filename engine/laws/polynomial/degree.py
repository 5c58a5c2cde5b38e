"""Choosing a polynomial's degree: the lowest that does well in closed loop."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from separatrix.controllers.laws.polynomial.law import PolynomialLaw
from separatrix.engine.basics.arrays import Array, Indices
from separatrix.engine.basics.progress import Stage
from separatrix.engine.laws.kind import Task, Tutor
from separatrix.engine.laws.polynomial.basis import Basis, basis_size
from separatrix.engine.laws.polynomial.fit import PolynomialFit, bounding_faces
from separatrix.engine.laws.polynomial.samples import Samples

# Each basis is factorised only if all degrees within the one before fall short. The large ones are slower and less
# accurate than a network, so only a polynomial that was asked for grows to them.
_SIZES, _LARGE_SIZES = (130, 330, 500), (1000, 2100)
_HIGHEST_DEGREE = 23  # beyond it, monomials lose more digits than a double has to spare
_SAMPLES_PER_TERM = 3  # with fewer, a fit swings between its points
_MARGIN = 0.8  # the starts used for fitting must meet this share of the goal
# A law this small costs nothing, so it grows until its error is negligible or stops falling fast.
_SMALL_SIZE, _NEGLIGIBLE, _MUCH_BETTER = 30, 5e-5, 2.5
_HOPELESS_ERROR = 0.2  # of the costate: its square, about the excess, is far above any goal
_MOST_CANCELLATION = 1000  # so that an export in single precision keeps three digits or more
_MOST_DAMPED = 5  # times that; damping seldom wins back more
_HIGH_DEGREE, _PROMISING = 7, 30  # past this degree, go on only with a law within this factor of the goal
_PROBES, _MOST_STARTS = 16, 500  # the few dearest starts rule most degrees out, at little cost


class Training(NamedTuple):
    samples: Samples
    starts: Array  # (k, n), of the curves
    optimal: Array  # (k,)


class Choice(NamedTuple):
    law: PolynomialLaw
    rows: Indices  # of the training starts that were tried
    excess: Array  # from each, in percent


def choose_polynomial(
    task: Task, tutor: Tutor, training_for: Callable[[int], Training], lowest: int = 1, *, is_hasty: bool = False
) -> Choice:
    """`training_for` gives the data for a basis of so many terms. No degree below `lowest` is tried.

    A hasty choice is content if the dearest starts meet the goal. It suits a law that fresh starts will try next.
    """
    goal = task.goal
    tried: list[tuple[tuple[float, float], PolynomialLaw, Training]] = []
    for fit, training, degrees in _fits(task, tutor, training_for, lowest):
        for degree in degrees:
            if degree != degrees[-1] and _skipped(fit, degree, degrees[-1]):
                continue
            law = fit.law(degree)
            probe = _try(tutor, law, training, _PROBES)
            if is_hasty and goal.shortfall(probe.excess) <= _MARGIN:
                return probe
            if goal.least_shortfall(probe.excess, min(len(training.starts), _MOST_STARTS)) <= _MARGIN:
                choice = _try(tutor, law, training, _MOST_STARTS)
                if goal.shortfall(choice.excess) <= _MARGIN:
                    return choice
            tried.append((goal.rank(probe.excess), law, training))
        distant = min(entry[0] for entry in tried) > (0, _PROMISING)
        if distant and degrees[-1] >= _HIGH_DEGREE:
            break
    rank, law, training = min(tried, key=lambda entry: entry[0])
    return _try(tutor, law, training, _PROBES if rank > (0, _PROMISING) and not task.is_last_resort else _MOST_STARTS)


def _try(tutor: Tutor, law: PolynomialLaw, training: Training, count: int) -> Choice:
    """From the dearest starts, which are the hardest."""
    rows = np.argsort(-training.optimal, kind="stable")[:count]
    return Choice(law, rows, tutor.excess(law, training.starts[rows], training.optimal[rows]))


def _skipped(fit: PolynomialFit, degree: int, highest: int) -> bool:
    """If it is hopeless, or if a law that is still small would be much better."""
    error = fit.error(degree)
    small = [fit.error(higher) for higher in range(degree + 1, highest + 1) if fit.size(higher) <= _SMALL_SIZE]
    return error > _HOPELESS_ERROR or error > max(_NEGLIGIBLE, _MUCH_BETTER * min(small, default=np.inf))


def _fits(
    task: Task, tutor: Tutor, training_for: Callable[[int], Training], lowest: int
) -> Iterator[tuple[PolynomialFit, Training, range]]:
    """Factorisations of growing size, each with the degrees that it adds."""
    settings, model, is_first = task.settings, task.model, True
    basis: Basis = settings.basis or "total"
    P = None if settings.pinned is False else task.riccati.slope
    lowest = settings.degree or lowest
    for size in _SIZES + _LARGE_SIZES * task.is_last_resort:
        highest = settings.degree or _highest_degree(basis, model.n, size)
        if highest < lowest:
            continue
        training = training_for(basis_size(basis, model.n, highest))
        if settings.degree is None:
            supported = _highest_degree(basis, model.n, len(training.samples.z) / _SAMPLES_PER_TERM)
            highest = max(min(highest, supported), lowest if is_first else 0)
        if highest < lowest:
            return
        tutor.report(Stage.FIT, f"polynomials up to degree {highest}")
        faces = bounding_faces(training.samples.z, model.low, model.high)
        fit = PolynomialFit(training.samples, basis, highest, P, faces, tutor.monitor)
        fallback = lowest if is_first else lowest - 1  # there must be some law, and a given degree is not damped
        usable = (d for d in range(highest, fallback, -1) if _tamed(fit, d))
        sound = next((d for d in usable if task.fits(fit.law(d))), fallback)
        if sound >= lowest:
            yield fit, training, range(lowest, sound + 1)
        if sound < highest:
            return
        lowest, is_first = highest + 1, False


def _tamed(fit: PolynomialFit, degree: int) -> bool:
    """Whether its terms cancel little enough, once damped if they need to be."""
    if 1 <= fit.cancellation(degree) / _MOST_CANCELLATION < _MOST_DAMPED:
        fit.damp(degree)
    return fit.cancellation(degree) < _MOST_CANCELLATION


def _highest_degree(basis: Basis, n: int, terms: float) -> int:
    return max(
        degree for degree in range(1, _HIGHEST_DEGREE + 1) if degree == 1 or basis_size(basis, n, degree) <= terms
    )
