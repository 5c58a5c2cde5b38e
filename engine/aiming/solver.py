"""Solving for the curve of the stable manifold that passes through a given state."""

import math
from typing import NamedTuple

import numpy as np

from separatrix.engine.aiming.aimed_curve import AimedCurve, Guess
from separatrix.engine.aiming.collocation import System, allocate, backward_coefficients, measure, newton
from separatrix.engine.aiming.mesh import FEWEST_NODES, place_nodes, resample, wanted_steps
from separatrix.engine.arrays import Array
from separatrix.engine.extension.tableaux import TABLEAUX
from separatrix.engine.local import LocalManifold
from separatrix.engine.model import Model
from separatrix.engine.progress import Monitor
from separatrix.engine.riccati import Riccati
from separatrix.engine.settings import Integrator, Settings

# Unless the user gives a bound, |H| may be this share of the curve's largest running cost.
RELATIVE_HAMILTONIAN = 2e-3

_MESH_TOLERANCE = {2: 1e-4, 4: 1e-3, 6: 1e-3}  # by the scheme's order
_ROUGH, _FINE = 3e-2, 1e-3  # Newton stops after a step this small, which leaves about its square
_ROUGH_SLACK, _MESH_SLACK = 3.0, 1.6  # how much longer than wanted a step may be
_ROUGH_END = 0.1  # half-ranges from the target
_ROUGH_PASSES, _POLISHING_PASSES = 3, 8
_SHORTEST_STRIDE = 0.02
_CONTINUATION_STAGES = 12
_MOST_NODES = 3000
_MOST_FIXED_STEPS = 100_000
_MOST_KEPT_NODES = 400


class _Solution(NamedTuple):
    t: Array
    points: Array
    laws: Array

    def as_guess(self) -> Guess:
        return Guess(self.t, self.points[:, 0].copy())


class CurveSolver:
    """Safe to use from several threads."""

    def __init__(
        self, model: Model, riccati: Riccati, local: LocalManifold, settings: Settings, monitor: Monitor
    ) -> None:
        self.model, self.riccati, self.local, self.monitor = model, riccati, local, monitor
        self.integrator: Integrator = settings.integrator or "gauss4"
        self.settings = settings
        self._tableau = TABLEAUX[self.integrator]
        self._fractions = np.append(0.0, self._tableau.c)
        self._longest_step = 1 / float(np.abs(riccati.poles).min())
        self._decay = riccati.slowest_decay
        # A cost that is flat along the stable modes leaves P singular, or even zero.
        self.costate_size = float(max(np.abs(riccati.P).max(), np.abs(model.Q).max() / riccati.fastest_rate)) or 1.0
        self._system = System(
            model.field.address,
            model.field_jacobian.address,
            backward_coefficients(self._tableau),
            np.array(riccati.P, order="C"),
            self.costate_size,
        )
        times = _graded_times(0.3 / riccati.fastest_rate, 0.5 * self._longest_step, 5 / self._decay)
        self._at_rest = Guess(times, np.zeros((len(times), 2 * model.n)))

    def solve(self, guess: Guess, start: Array) -> AimedCurve | None:
        """The curve through `start`, by Newton's method from the guess."""
        rough = self._solve_roughly(guess, start)
        return self._polish(rough, start) if rough else None

    def approach(self, known: Guess, start: Array) -> tuple[AimedCurve | None, bool]:
        """Move a known curve's start to `start`, in stages if need be. Returns the last curve, and if it got there."""
        origin = known.y[0, : self.model.n]
        done, stride = 0.0, 1.0
        for _ in range(_CONTINUATION_STAGES):
            goal = min(1.0, done + stride)
            rough = self._solve_roughly(known, origin + goal * (start - origin))
            if rough and goal == 1 and (curve := self._polish(rough, start)):
                return curve, True
            if rough and goal < 1:
                known, done, stride = rough, goal, 1.5 * stride
            else:
                stride = (goal - done) / 3
            if stride < _SHORTEST_STRIDE:
                break
        return self._polish(known, origin + done * (start - origin)) if done else None, False

    def approach_from_target(self, start: Array) -> tuple[AimedCurve | None, bool]:
        """With no curve to start from but the target itself, so that Newton's first iterate is LQR's curve."""
        return self.approach(self._at_rest, start)

    def _solve_roughly(self, guess: Guess, start: Array) -> Guess | None:
        """A mesh that is far too coarse has solutions that the plant has not, so refine it while that is so."""
        times: Array | None = guess.t
        for _ in range(_ROUGH_PASSES):
            solution = None if times is None else self._newton(guess, times, start, None, _ROUGH)
            if solution is None:
                return None
            guess = solution.as_guess()
            steps, coarseness = self._wanted_steps(guess, _MESH_TOLERANCE[4])
            if coarseness < _ROUGH_SLACK and np.abs(guess.y[-1, : self.model.n]).max() < _ROUGH_END:
                break
            times = self._adaptive_times(guess, steps)
        return guess

    def _polish(self, guess: Guess, start: Array) -> AimedCurve | None:
        """Adapt the mesh until the curve is resolved, ends on the local manifold and passes the Hamiltonian check."""
        tolerance = _MESH_TOLERANCE[self._tableau.order]
        steps, _ = self._wanted_steps(guess, tolerance)
        for _ in range(_POLISHING_PASSES):
            times = self._adaptive_times(guess, steps) if self.settings.step is None else self._fixed_times(guess)
            solution = None if times is None else self._newton(guess, times, start, self.local, _FINE)
            if solution is None:
                return None
            guess = solution.as_guess()
            steps, coarseness = self._wanted_steps(guess, tolerance)
            resolved = coarseness <= _MESH_SLACK or self.settings.step is not None
            if not resolved or self._radii(guess.y[-1]) > 1:
                continue
            curve, drift = self._measured(solution)
            if drift <= 1:
                return curve if curve.t[-1] <= (self.settings.horizon or math.inf) else None
            if self.settings.step is not None:
                return None
            tolerance /= min(max(2 * drift, 3.0) ** (4 / self._tableau.order), 300.0)
            steps, _ = self._wanted_steps(guess, tolerance)
        return None

    def _newton(
        self, guess: Guess, times: Array, start: Array, anchor: LocalManifold | None, tolerance: float
    ) -> _Solution | None:
        """The curve ends on `anchor`, or without one on the stable subspace."""
        self.monitor.check()
        n, points = self.model.n, self._resampled(guess, times)
        offset = np.zeros(n)
        if anchor is not None:
            xi = self.riccati.T_inverse[:n] @ points[-1, 0]
            offset = self.riccati.T_inverse[n:] @ anchor.points(xi[None])[0][0]
        work = allocate(points)
        verdict = newton(self._system, times, points, np.array(start), offset, tolerance, work)
        # Only Gauss 4 maps every real mode to a positive multiple, so only there does a sign mark a conjugate point.
        if verdict == 0 or (verdict < 0 and self.integrator == "gauss4"):
            return None
        return _Solution(times, points, work.laws)

    def _measured(self, solution: _Solution) -> tuple[AimedCurve, float]:
        """The curve, and its largest |H| as a multiple of what is allowed."""
        n, figures = self.model.n, np.empty((3, len(solution.t)))
        measure(self._system, solution.t, solution.points, np.empty(2 * n + 2), figures)
        value, running, hamiltonian = figures
        hessian = solution.laws[:, :, :n]
        curve = AimedCurve(*solution.as_guess(), value, hamiltonian, (hessian + hessian.transpose(0, 2, 1)) / 2)
        allowed = self.settings.hamiltonian_tolerance or RELATIVE_HAMILTONIAN * max(
            np.abs(running).max(), abs(value[0]) * self._decay, 1e-12 * self.costate_size * self._decay
        )
        drift = float(np.abs(hamiltonian).max() / allowed)
        return curve.thinned(_MOST_KEPT_NODES), drift if math.isfinite(drift) else math.inf

    def _radii(self, y: Array) -> Array:
        """Distance from the target, in radii of the local manifold."""
        z = y[..., : self.model.n] / self.local.unit
        return np.asarray(np.sqrt((z * z).sum(axis=-1)) / self.local.radius)

    def _duration(self, guess: Guess) -> float:
        """When the curve is well inside the local manifold's radius, for good."""
        radii = self._radii(guess.y) / 0.7
        if radii[-1] > 1:
            return float(guess.t[-1] + math.log(1.3 * radii[-1]) / self._decay)
        outside = np.flatnonzero(radii > 1)
        return float(guess.t[outside[-1] + 1]) if len(outside) else 0.0

    def _wanted_steps(self, guess: Guess, tolerance: float) -> tuple[Array, float]:
        steps = np.empty(len(guess.t) - 1)
        return steps, wanted_steps(guess.t, guess.y, self.costate_size, tolerance, self._longest_step, steps)

    def _adaptive_times(self, guess: Guess, steps: Array) -> Array | None:
        times = np.empty(_MOST_NODES)
        count = place_nodes(guess.t, steps, self._duration(guess), self._longest_step, times)
        return times[:count].copy() if count else None

    def _fixed_times(self, guess: Guess) -> Array | None:
        assert self.settings.step is not None
        count = max(math.ceil(self._duration(guess) / self.settings.step) + 1, FEWEST_NODES)
        return self.settings.step * np.arange(count) if count <= _MOST_FIXED_STEPS else None

    def _resampled(self, guess: Guess, times: Array) -> Array:
        points = np.empty((len(times), len(self._fractions), guess.y.shape[1]))
        resample(guess.t, guess.y, self._decay, times, self._fractions, points)
        return points


def _graded_times(first_step: float, longest_step: float, duration: float) -> Array:
    times, step = [0.0], first_step
    while len(times) < FEWEST_NODES or (times[-1] < duration and len(times) < _MOST_NODES // 10):
        times.append(times[-1] + step)
        step = min(1.2 * step, longest_step)
    return np.array(times)
