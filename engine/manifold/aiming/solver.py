"""Solving for the curve of the stable manifold that passes through a given state."""

import math
from typing import NamedTuple

import numpy as np

from separatrix.engine.basics.arrays import Array
from separatrix.engine.basics.progress import Monitor
from separatrix.engine.basics.settings import Integrator, Settings, strictness
from separatrix.engine.manifold.aiming.aimed_curve import AimedCurve, Guess
from separatrix.engine.manifold.aiming.collocation import System, backward_coefficients, collocate
from separatrix.engine.manifold.aiming.mesh import FEWEST_NODES, MeshRules, interpolate, review_mesh
from separatrix.engine.manifold.extension.tableaux import TABLEAUX
from separatrix.engine.manifold.local import LocalManifold
from separatrix.engine.manifold.riccati import Riccati
from separatrix.engine.model import Model

# Unless the user gives a bound, |H| may be this share of the curve's largest running cost.
RELATIVE_HAMILTONIAN = 2e-3

_MESH_TOLERANCE = {2: 2e-6, 4: 1e-3, 6: 1e-3}  # by the scheme's order
_ROUGH, _FINE = 1e-1, 1e-3  # Newton stops after a step this small, which leaves about its square
_ROUGH_SLACK, _MESH_SLACK = 3.0, 1.6  # how much longer than wanted a step may be
_ROUGH_END = 0.1  # half-ranges from the target
_ROUGH_PASSES, _POLISHING_PASSES = 3, 8
_SHORTEST_STRIDE = 0.03
_CONTINUATION_STAGES = 10
_MOST_FIXED_STEPS = 100_000
_MOST_KEPT_NODES = 400


class Approach(NamedTuple):
    curve: AimedCurve | None  # the last one solved on the way
    arrived: bool

    @property
    def if_arrived(self) -> AimedCurve | None:
        return self.curve if self.arrived else None


class CurveSolver:
    """Safe to use from several threads."""

    def __init__(
        self, model: Model, riccati: Riccati, local: LocalManifold, settings: Settings, monitor: Monitor
    ) -> None:
        self.model, self.riccati, self.local, self.monitor = model, riccati, local, monitor
        self.integrator: Integrator = settings.integrator or "gauss4"
        self.settings = settings
        # A cost that is flat along the stable modes leaves P singular, or even zero.
        self.costate_size = float(max(np.abs(riccati.P).max(), np.abs(model.Q).max() / riccati.fastest_rate)) or 1.0
        tableau, decay = TABLEAUX[self.integrator], riccati.slowest_decay
        longest_step = 1 / float(np.abs(riccati.poles).min())
        self._order = tableau.order
        self._rules = MeshRules(local.radius * local.unit, self.costate_size, decay, longest_step)
        self._rough_radii = max(_ROUGH_END / self._rules.radii.min(), 1.0)
        self._system = System(
            field=model.field.address,
            field_jacobian=model.field_jacobian.address,
            back=backward_coefficients(tableau),
            fractions=np.append(0.0, tableau.c),
            P=np.array(riccati.P, order="C"),
            costate_size=self.costate_size,
            decay=decay,
        )
        times = _graded_times(0.3 / riccati.fastest_rate, 0.5 * longest_step, 5 / decay)
        self._at_rest, self._no_offset = Guess(times, np.zeros((len(times), 2 * model.n))), np.zeros(model.n)

    def solve(self, guess: Guess, start: Array) -> AimedCurve | None:
        """The curve through `start`, by Newton's method from the guess."""
        rough = self._solve_roughly(guess, start)
        return self._polish(rough, start) if rough else None

    def approach(self, known: Guess, start: Array) -> Approach:
        """Move a known curve's start to `start`, in stages if need be."""
        origin = known.y[0, : self.model.n]
        done, stride = 0.0, 1.0
        for _ in range(_CONTINUATION_STAGES):
            goal = min(1.0, done + stride)
            rough = self._solve_roughly(known, origin + goal * (start - origin))
            if rough and goal == 1 and (curve := self._polish(rough, start)):
                return Approach(curve, True)
            if rough and goal < 1:
                known, done, stride = rough, goal, 1.5 * stride
            else:
                stride = (goal - done) / 3
            if stride < _SHORTEST_STRIDE:
                break
        return Approach(self._polish(known, origin + done * (start - origin)) if done else None, False)

    def approach_from_target(self, start: Array) -> Approach:
        """With no curve to start from but the target itself, so that Newton's first iterate is LQR's curve."""
        return self.approach(self._at_rest, start)

    def _solve_roughly(self, guess: Guess, start: Array) -> Guess | None:
        """A mesh that is far too coarse has solutions that the plant has not, so refine it while that is so."""
        times = guess.t
        for _ in range(_ROUGH_PASSES):
            solution = self._collocate(guess, times, start, self._no_offset, _ROUGH)
            if solution is None:
                return None
            guess = Guess(times, solution[0])
            coarseness, radii, times = review_mesh(self._rules, *guess, _MESH_TOLERANCE[4])
            if coarseness < _ROUGH_SLACK and radii < self._rough_radii:
                break
        return guess

    def _polish(self, guess: Guess, start: Array) -> AimedCurve | None:
        """Adapt the mesh until the curve is resolved, ends on the local manifold and passes the Hamiltonian check."""
        tolerance, step = _MESH_TOLERANCE[self._order] * strictness(self.settings), self.settings.step
        times = review_mesh(self._rules, *guess, tolerance)[2]
        for _ in range(_POLISHING_PASSES):
            times = times if step is None else _even_times(times, step)
            if not len(times):
                break
            offset = self._offset(guess, times[-1])
            solution = self._collocate(guess, times, start, offset, _FINE)
            if solution is None:
                break
            y, hessians, (value, running, hamiltonian) = solution
            guess = Guess(times, y)
            coarseness, radii, times = review_mesh(self._rules, *guess, tolerance)
            if radii > 1 or (coarseness > _MESH_SLACK and step is None) or not self._ends_on_manifold(guess, offset):
                continue
            drift = np.abs(hamiltonian).max() / self._allowed_hamiltonian(running, value[0])
            if drift <= 1:
                curve = AimedCurve(*guess, value, hamiltonian, hessians).thinned(_MOST_KEPT_NODES)
                return curve if curve.t[-1] <= (self.settings.horizon or math.inf) else None
            if step is not None or not math.isfinite(drift):
                break
            tolerance /= min(max(2 * drift, 3.0) ** (4 / self._order), 300.0)
            times = review_mesh(self._rules, *guess, tolerance)[2]
        return None

    def _collocate(
        self, guess: Guess, times: Array, start: Array, offset: Array, tolerance: float
    ) -> tuple[Array, Array, Array] | None:
        self.monitor.check()
        if not len(times):
            return None
        verdict, y, hessians, figures = collocate(self._system, *guess, times, start.copy(), offset, tolerance)
        # Only Gauss 4 maps every real mode to a positive multiple, so only there does a sign mark a conjugate point.
        if verdict == 0 or (verdict < 0 and self.integrator == "gauss4"):
            return None
        return y, hessians, figures

    def _offset(self, guess: Guess, time: float) -> Array:
        """p − Pz on the local manifold, where the guess is at this time."""
        n, point = self.model.n, np.empty(2 * self.model.n)
        interpolate(*guess, self._rules.decay, time, point)
        xi = self.riccati.T_inverse[:n] @ point
        return np.array(self.local.iteration.run(xi[None], self.local.iterations).unstable[0, -1])

    def _ends_on_manifold(self, curve: Guess, offset: Array) -> bool:
        """The offset was taken at the guess's end, from which the curve's has moved."""
        n, gap = self.model.n, self._offset(curve, curve.t[-1]) - offset
        z, p = curve.y[-1, :n], curve.y[-1, n:]
        return bool(gap @ gap <= _FINE**2 * (p @ p + (0.01 * self.costate_size) ** 2 * (z @ z)))

    def _allowed_hamiltonian(self, running: Array, value: float) -> float:
        least = self._rules.decay * max(abs(value), 1e-12 * self.costate_size)
        return self.settings.hamiltonian_tolerance or RELATIVE_HAMILTONIAN * max(np.abs(running).max(), least)


def _even_times(times: Array, step: float) -> Array:
    """As long a mesh with one step throughout. It is empty if that takes too many."""
    count = max(math.ceil(times[-1] / step) + 1, FEWEST_NODES) if len(times) else 0
    return step * np.arange(count if count <= _MOST_FIXED_STEPS else 0, dtype=float)


def _graded_times(first_step: float, longest_step: float, duration: float) -> Array:
    times, step = [0.0], first_step
    while len(times) < FEWEST_NODES or (times[-1] < duration and len(times) < _MOST_KEPT_NODES):
        times.append(times[-1] + step)
        step = min(1.2 * step, longest_step)
    return np.array(times)
