"""The polynomial as a kind of law. Where one meets the goal it is the smallest law, and the quickest to fit."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from separatrix.controllers.arrays import wrap
from separatrix.controllers.laws.polynomial.law import PolynomialLaw
from separatrix.engine.basics.arrays import Array
from separatrix.engine.basics.progress import Phase
from separatrix.engine.basics.settings import ON_LIMIT, Settings
from separatrix.engine.laws.kind import Fitter, LawKind, Task, TrainingData
from separatrix.engine.laws.polynomial.degree import Choice, FitData, choose_polynomial
from separatrix.engine.laws.polynomial.fit import linear_law
from separatrix.engine.laws.polynomial.kernel import compile_polynomial
from separatrix.engine.laws.polynomial.samples import dwell_samples, node_samples, sphere_samples
from separatrix.engine.manifold.aiming import starts
from separatrix.engine.manifold.curve import Curve

_ROUNDS = 4  # more curves soon stop helping a law of fixed size
_HOPELESS = 5.0  # times the goal, on the very starts that it was fitted to: no more curves will close that
_MOST_EMPHASIS = 30.0  # so that no one curve takes the fit over
_LARGE_BASIS, _CURVES_PER_TERM = 500, 1.2  # with fewer, a large polynomial fits the curves and not the gaps


class _Fitter(Fitter):
    """It gives more weight to the curves from whose starts its earlier laws did badly."""

    def __init__(self, task: Task) -> None:
        self._task, self._emphasis = task, np.ones(0)
        self._choices: list[Choice] = []
        self._numbers = np.zeros(0, dtype=np.int64)  # of the curves whose starts the last fit was tried on

    def fit(self, training: TrainingData, last_excess: Array | None) -> PolynomialLaw | None:
        task, model, lowest = self._task, self._task.model, 1
        # Where curves meet a limit on the states their costate jumps, which no polynomial can.
        jumps = model.plant.on_states.any() and model.state_excesses(training.library.nodes.z).max() > -ON_LIMIT
        if len(self._choices) == _ROUNDS or (jumps and not task.is_last_resort):
            return None
        if self._choices:
            law, rows, excess = self._choices[-1]
            self._emphasis[self._numbers[rows]] *= np.sqrt(np.clip(excess / task.goal.wanted, 1, _MOST_EMPHASIS))
            lowest = int(law.exponents.max())
        choice = choose_polynomial(task, training, partial(self._data, training), lowest, is_hasty=not self._choices)
        if not task.fits(choice.law):
            return None
        self._choices.append(choice)
        return choice.law if task.is_last_resort or task.goal.shortfall(choice.excess) <= _HOPELESS else None

    def _data(self, training: TrainingData, terms: int) -> FitData:
        model, library = self._task.model, training.library
        lacking = int(_CURVES_PER_TERM * terms) - len(library.curves)
        if terms > _LARGE_BASIS and lacking > 0 and training.may_add_curves:
            training.monitor.advance(Phase.REFINE, f"{lacking} more curves for a larger basis")
            training.add_curves(starts.MARGIN * starts.outward(model, lacking, training.rng))
        self._emphasis = np.append(self._emphasis, np.ones(len(library.curves) - len(self._emphasis)))
        nodes = training.nodes_to_fit(with_hessians=True)[0]
        nodes = replace(nodes, z=wrap(nodes.z, model.period))
        firsts = nodes[nodes.position == 0]
        self._numbers = firsts.curve
        samples = node_samples(nodes, self._emphasis, self._task.settings.samples, training.rng)
        return FitData(samples, firsts.z, firsts.value)


def _fit_bare_curves(task: Task, training: TrainingData, curves: Sequence[Curve]) -> PolynomialLaw:
    """The paper's one fit. Aimed curves, if there was time for any, serve only to choose a degree that is left open."""
    model, per_curve = task.model, task.settings.samples
    samples = sphere_samples(model, curves, per_curve, training.rng) if per_curve else dwell_samples(model, curves)
    if training.library.curves:
        starts, costs = zip(*((curve.z[0], curve.value[0]) for curve in training.library.curves), strict=True)
    else:
        starts, costs = zip(*((model.scaled(curve.x[0]), curve.value[0]) for curve in curves), strict=True)
    return choose_polynomial(task, training, lambda _: FitData(samples, np.array(starts), np.array(costs))).law


def _describe(law: PolynomialLaw) -> str:
    in_each = int(law.exponents.max())
    degree = law.degree if in_each == law.degree else f"{in_each} in each state and {law.degree} in all"
    return f"polynomial of degree {degree}, {len(law.exponents)} term" + "s" * (len(law.exponents) > 1)


POLYNOMIAL = LawKind(
    name="polynomial",
    fitter=_Fitter,
    compile=compile_polynomial,
    describe=_describe,
    exercise=lambda task, nodes: compile_polynomial(linear_law(task.riccati.P)).evaluate(nodes.z),
    rounds=_ROUNDS,
    follows_sheets=False,
    own_settings=("basis", "degree", "pinned", "fewest_terms"),
    chosen_settings=lambda law: Settings(basis="total", degree=int(law.exponents.max()), pinned=True),
    fit_bare_curves=_fit_bare_curves,
)
