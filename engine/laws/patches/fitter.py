"""Patches as a kind of law. They follow ridges and folds exactly, but only in few dimensions."""

import numpy as np

from separatrix.controllers.laws.patches.law import PatchLaw
from separatrix.engine.basics.arrays import Array
from separatrix.engine.basics.progress import UNWATCHED, Phase
from separatrix.engine.laws.goal import quantile
from separatrix.engine.laws.kind import Fitter, LawKind, Task, TrainingData
from separatrix.engine.laws.patches.evaluation import estimate, patch_values
from separatrix.engine.laws.patches.fit import fit_patches
from separatrix.engine.laws.patches.packing import compile_patches
from separatrix.engine.manifold.aiming import starts
from separatrix.engine.manifold.aiming.nodes import Nodes

_MOST_STATES = 2  # the patches needed grow as a power of the states, and from three on a network is far smaller
_LEAST_ROOM = 0.1  # of an input's usual size: with less to its limits, it is nearly bang-bang
_SELF_CHECKS, _SELF_CHECK_STARTS, _MOST_MENDED = 2, 2000, 20  # enough starts to meet a strip of 0.1 % of the region
_STRIP = 0.02  # half-ranges, about the width of one
_USUAL_BYTES = 60_000  # of about two thousand patches; in less room a network does better
_COARSENINGS = 12  # doublings of the tolerance, after which patches are as large as the ranges
_MOST_PATCHES = 20_000  # a megabyte of tables, and about a millisecond a step
# With more states every fit costs more, so there are fewer fills, with fewer probes and more curves.
_FILLS_TIMES_STATES, _PROBES_TIMES_STATES_SQUARED, _FILL_CURVES_PER_STATE = 12, 48_000, 40
_LATEST = 0.3  # of the time left: the step under way must end, and the law must be tried
_NEGLIGIBLE_SHARE = 1e-3  # of the probes: less than the final trial could tell from none
_TIGHTENING, _TIGHTEST = 0.7, 0.2  # of the first tolerance; beyond that, what a law lacks is curves and not patches


class _Fitter(Fitter):
    def __init__(self, task: Task) -> None:
        self._task = task
        # Patches err in V as the cube of their size, and in excess cost as its fourth power.
        self._tolerance = self._first_tolerance = float(min(0.5 * task.goal.wanted**0.75, 0.2))
        self._law: PatchLaw | None = None

    def fit(self, training: TrainingData, last_excess: Array | None) -> PatchLaw | None:
        if not (self._task.is_last_resort or _suits(self._task)):
            return None
        is_late = training.alarm(_LATEST)
        if self._law is None or last_excess is None:
            law, fills = self._fit(training), max(_FILLS_TIMES_STATES // max(self._task.model.n, 2), 1)
        elif len(self._law.values) > _MOST_PATCHES:
            return None
        else:
            if quantile(last_excess[np.isfinite(last_excess)], 0.95) > self._task.goal.wanted:
                self._tolerance = max(_TIGHTENING * self._tolerance, _TIGHTEST * self._first_tolerance)
            self._fill(training, self._law)
            law, fills = self._fit(training), 0
        each = _FILL_CURVES_PER_STATE * self._task.model.n  # a self-check adds about as many
        for improve, most in ((self._fill, fills), (self._mend, _SELF_CHECKS)):
            for _ in range(training.affordable_curves(most * each) // each if training.may_add_curves else 0):
                if is_late() or not improve(training, law):
                    break
                law = self._fit(training)
        for _ in range(_COARSENINGS):
            if self._task.fits(law):
                self._law = law
                return law
            self._tolerance = self._first_tolerance = 2 * self._tolerance
            law = self._fit(training)
        return None

    def _fit(self, training: TrainingData) -> PatchLaw:
        library = training.library
        training.compare_sheets()
        training.monitor.advance(Phase.FIT, f"a patch law on {len(library.curves)} curves")
        return fit_patches(
            library.with_hessians(library.undominated),
            self._task.riccati.P,
            library.period,
            self._tolerance,
            training.monitor,
        )

    def _fill(self, training: TrainingData, law: PatchLaw) -> bool:
        """Aim curves where the law is least sure of V, along ridges and borders. False if it is sure enough."""
        model = self._task.model
        probes = starts.outward(model, _PROBES_TIMES_STATES_SQUARED // max(model.n, 2) ** 2, training.rng)
        _, values, penalties = estimate(law, probes, training.monitor)
        shares = penalties / (np.abs(values - penalties) + 0.01 * training.library.nodes.typical_cost)
        unsure = np.flatnonzero(shares > self._tolerance)
        if len(unsure) <= _NEGLIGIBLE_SHARE * len(probes):
            return False
        # At random among the unsure, since the very worst lie together, often where no curve exists.
        chances = np.minimum(shares[unsure] / self._tolerance, 10)
        count = min(_FILL_CURVES_PER_STATE * model.n, len(unsure))
        training.add_curves(probes[training.rng.choice(unsure, count, replace=False, p=chances / chances.sum())])
        return True

    def _mend(self, training: TrainingData, law: PatchLaw) -> bool:
        """Aim curves where the loop pays more than the law expects. That needs no optimum, so it can try many starts.

        It happens in thin strips along the borders, where the loop sets out on a sheet that it cannot stay on.
        """
        probes = starts.uniform(self._task.model, _SELF_CHECK_STARTS, training.rng)
        _, bounds, penalties = estimate(law, probes, training.monitor)
        excess = training.excess(law, probes, bounds - penalties, roughly=True)
        rows = np.argsort(-excess, kind="stable")[:_MOST_MENDED]
        broken = probes[rows[excess[rows] > 100 * self._tolerance / 3]]
        training.add_curves(np.vstack([broken, starts.around(broken, 3, _STRIP, training.rng)]))
        return bool(len(broken))


def _suits(task: Task) -> bool:
    """Along a sharp switch of the inputs, or a limit on the states, V changes too fast for quadratic patches.

    Their costate is V's gradient, which a held input's is not.
    """
    model = task.model
    if task.riccati.hold_matters or (model.scenario.hardware.max_bytes or np.inf) < _USUAL_BYTES:
        return False
    has_room = (model.input_room > _LEAST_ROOM * model.input_sizes).all()
    return bool(model.n <= _MOST_STATES and has_room and not model.scenario.constraints)


def _exercise(task: Task, nodes: Nodes) -> None:
    estimate(fit_patches(nodes, task.riccati.P, task.model.period, 0.1, UNWATCHED), nodes.z)


PATCHES = LawKind(
    name="local",
    fitter=_Fitter,
    compile=compile_patches,
    describe=lambda law: f"local law of {len(law.values)} patches",  # programs may look for the kind's name
    exercise=_exercise,
    rounds=4,  # its rounds are quick, and its worst starts rare
    values=patch_values,
)
