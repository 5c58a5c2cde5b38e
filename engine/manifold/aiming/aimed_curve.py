"""A curve of the stable manifold through a chosen state, in the model's scaled coordinates."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from separatrix.engine.basics.arrays import Array, Indices
from separatrix.engine.basics.settings import Integrator
from separatrix.engine.manifold.aiming.mesh import FEWEST_NODES
from separatrix.engine.manifold.curve import Curve, CurveEnd
from separatrix.engine.manifold.riccati import Riccati
from separatrix.engine.model import Model

GAIN = 1e-3  # a curve must be cheaper by this share to count as cheaper; its cost is good to a tenth of that
_OTHER_SHEET = 0.01  # a saving that no difference of meshes explains
NO_EFFORTS = np.zeros((0, 1))


class Guess(NamedTuple):
    t: Array  # (k,), rising from 0
    y: Array  # (k, 2n): (z, p), with angles continuous and ending near 0
    # A row for each subnode: its time, the inputs, and the limits' multipliers for a unit of time. Only limits on the
    # states need them; otherwise they follow from y.
    efforts: Array = NO_EFFORTS


@dataclass(frozen=True, eq=False)
class AimedCurve:
    t: Array  # (k,), rising from 0
    y: Array  # (k, 2n); the last node is on the local manifold
    value: Array  # (k,)
    hamiltonian: Array  # (k,)
    hessian: Array  # (k, n, n), of V, in single precision to halve a design's memory
    efforts: Array = field(default_factory=lambda: NO_EFFORTS)  # as in a Guess
    is_on_new_sheet: bool = False  # it proved clearly cheaper than the incumbent, or the search had none
    spare: float = 0.0  # the room that it leaves on the states' limits
    sensitivity: Array | None = None  # (k,), with held inputs: how many times more an error costs than H says

    @property
    def z(self) -> Array:
        return self.y[:, : self.y.shape[1] // 2]

    @property
    def p(self) -> Array:
        return self.y[:, self.y.shape[1] // 2 :]

    def tail(self, node: int) -> Guess:
        node = min(node, len(self.t) - FEWEST_NODES)
        if not len(self.efforts):
            return Guess(self.t[node:] - self.t[node], self.y[node:])
        efforts = self.efforts[self.efforts[:, 0] >= self.t[node]]
        efforts[:, 0] -= self.t[node]
        return Guess(self.t[node:] - self.t[node], self.y[node:], efforts)

    def unscaled(self, model: Model, riccati: Riccati, integrator: Integrator) -> Curve:
        return Curve(
            t=self.t - self.t[-1],
            x=model.unscaled(self.z),
            costate=self.p / model.scale,
            value=self.value,
            hamiltonian=self.hamiltonian,
            end=CurveEnd.AIMED,
            integrator=integrator,
            xi=riccati.T_inverse[: model.n] @ self.y[-1] * model.scale,
        )

    def against(self, incumbent_cost: float) -> "AimedCurve | None":
        """None unless it is the cheaper."""
        saving = 1 - self.value[0] / incumbent_cost if incumbent_cost > 0 else 0.0
        return replace(self, is_on_new_sheet=bool(saving > _OTHER_SHEET)) if saving > GAIN else None

    def part(self, nodes: slice | Indices) -> "AimedCurve":
        t = self.t[nodes]
        return AimedCurve(t - t[0], self.y[nodes], self.value[nodes], self.hamiltonian[nodes], self.hessian[nodes])

    def thinned(self, most: int) -> "AimedCurve":
        return self if len(self.t) <= most else self.part(np.linspace(0, len(self.t) - 1, most).round().astype(int))
