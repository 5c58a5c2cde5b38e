"""What the engine needs from a kind of law, and what it offers one in return."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from separatrix.controllers.laws import Law
from separatrix.engine.basics.arrays import Array, Mask
from separatrix.engine.basics.progress import UNWATCHED, Monitor
from separatrix.engine.basics.quadrature import gauss_rule
from separatrix.engine.basics.settings import Settings
from separatrix.engine.compiled.jit import call_native, kernel
from separatrix.engine.compiled.parallel import parallel_map
from separatrix.engine.laws.goal import Goal
from separatrix.engine.manifold.aiming.library import CurveLibrary
from separatrix.engine.manifold.aiming.nodes import Nodes
from separatrix.engine.manifold.curve import Curve
from separatrix.engine.manifold.riccati import Riccati
from separatrix.engine.model import Model

_BATCH = 400  # states between two chances to cancel
_RAY_POINTS = 16  # exact for a polynomial of any degree that a scenario may ask for


class NativeLaw(NamedTuple):
    """void f(table, z, costate, workspace), with the angles of z wrapped. Each thread's workspace starts as zeros."""

    address: int
    table: Array
    workspace_size: int

    def evaluate(self, z: Array, figures: int = 0, monitor: Monitor = UNWATCHED) -> tuple[Array, Array]:
        """(k, n) -> the costates, and what the law leaves in the first `figures` entries of its workspace."""
        z = np.array(z, dtype=float, order="C")
        costates, left = np.empty(z.shape), np.empty((len(z), figures))

        def fill(rows: slice) -> None:
            _evaluate(self.address, self.table, z[rows], costates[rows], np.zeros(self.workspace_size), left[rows])

        parallel_map(fill, [slice(first, first + _BATCH) for first in range(0, len(z), _BATCH)], monitor)
        return costates, left


class Task(NamedTuple):
    model: Model
    riccati: Riccati
    settings: Settings
    goal: Goal
    is_last_resort: bool  # asked for by the user, or with no other kind to follow: it must give some law
    fits: Callable[[Law], bool] = lambda law: True  # whether its tables are within `max_bytes`
    earlier: Law | None = None  # of the design that this one starts from, in the same coordinates and of any kind


class TrainingData(Protocol):
    """What a fitter may ask for while it fits a law."""

    library: CurveLibrary
    rng: np.random.Generator
    monitor: Monitor
    may_add_curves: bool

    def affordable_curves(self, count: int) -> int:
        """How many of them one fit may add within the time budget."""
        ...

    def affordable_steps(self, count: int, seconds_each: float) -> int:
        """Likewise of training, at a time for each that is reckoned from its size and not measured."""
        ...

    def alarm(self, share: float) -> Callable[[], bool]:
        """Whether this share of the time left has passed. A fit then stops with the law it has; the report says so."""
        ...

    def add_curves(self, starts: Array) -> None: ...

    def nodes_to_fit(self, *, with_hessians: bool = False) -> tuple[Nodes, Mask]:
        """The nodes to fit, which are those of the held curves if there are any, and which of them are undominated."""
        ...

    def compare_sheets(self) -> None:
        """Mark the nodes where another sheet proves cheaper."""

    def excess(self, law: Law, starts: Array, optimal: Array, *, roughly: bool = False) -> Array:
        """Of the closed loop over these optimal costs, in percent. It is infinite where the loop fails."""
        ...


class Fitter(Protocol):
    def fit(self, training: TrainingData, last_excess: Array | None) -> Law | None:
        """A law for the library as it now is, or None once it is plain that this kind will do no better.

        `last_excess` is what the fitter's previous law cost on fresh starts.
        """
        ...

    def learn(self, training: TrainingData, last_excess: Array, add_curves: Callable[[], None]) -> None:
        """Between two fits, have the library take its new curves. A fitter may do work of its own meanwhile."""
        add_curves()


def integrated_costate(law: Law, z: Array) -> Array:
    """V for a law that holds none, along the ray from the target."""
    fractions, weights = gauss_rule(_RAY_POINTS)
    return np.asarray(weights @ [(law.costate(fraction * z) * z).sum(axis=1) for fraction in fractions])


@dataclass(frozen=True)
class LawKind:
    name: str  # as in controller files, and in `law` under [design]
    fitter: Callable[[Task], Fitter]
    compile: Callable[[Any], NativeLaw]
    describe: Callable[[Any], str]
    exercise: Callable[[Task, Nodes], object]  # calls each of its kernels, on any plant
    rounds: int  # after so many, a law that passes is left as it is
    # For so many states, the starts of each round's trial. Their curves then join the library.
    curves_per_round: Callable[[int], int] = lambda states: 100
    values: Callable[[Any, Array], Array] = integrated_costate
    follows_sheets: bool = True  # whether it can jump from one to another
    own_settings: tuple[str, ...] = ()  # keys of [design] that ask for this kind
    chosen_settings: Callable[[Any], Settings] = lambda law: Settings()
    # The fit to curves from the paper's sphere, if it can do without solving them again for their Hessians.
    fit_bare_curves: Callable[[Task, TrainingData, Sequence[Curve]], Law] | None = None


@kernel
def _evaluate(address: int, table: Array, z: Array, costates: Array, workspace: Array, figures: Array) -> None:
    for k in range(len(z)):
        call_native(address, table, z[k], costates[k], workspace)
        for i in range(figures.shape[1]):
            figures[k, i] = workspace[i]
