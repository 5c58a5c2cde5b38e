"""Solving for the curve of the stable manifold that passes through a given state."""

import math
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import casadi
import numpy as np

from separatrix.controllers.arrays import wrap
from separatrix.engine.basics.arrays import Array
from separatrix.engine.basics.progress import Monitor
from separatrix.engine.basics.settings import BREACH, DEFAULT_INTEGRATOR, ON_LIMIT, Settings, strictness
from separatrix.engine.compiled.turns import TURN
from separatrix.engine.manifold.aiming.aimed_curve import GAIN, NO_EFFORTS, AimedCurve, Guess
from separatrix.engine.manifold.aiming.checks import extremes, gaps, judge_offset
from separatrix.engine.manifold.aiming.failures import (
    BEYOND_LIMITS,
    DRIFTING,
    NOT_ARRIVED,
    TOO_LONG,
    UNRESOLVED,
    NoCurve,
    counted,
)
from separatrix.engine.manifold.aiming.mesh import (
    FEWEST_NODES,
    MeshRules,
    even_times,
    graded_times,
    review_mesh,
    split_where_drifting,
)
from separatrix.engine.manifold.local import LocalManifold
from separatrix.engine.manifold.tableaux import TABLEAUX
from separatrix.engine.solver.conversion import interpolate
from separatrix.engine.solver.interior_point import minimise
from separatrix.engine.solver.outcomes import CAUSES, Solved
from separatrix.engine.solver.problem import HAMILTONIAN, VALUE, Ends, Precision, Stages

# Unless the user gives a bound, |H| may be this share of the curve's largest running cost.
RELATIVE_HAMILTONIAN = 2e-3
# Where a state meets its limit, the costate jumps at the nearest subnode. That moves H by the first power of the step,
# but V only by the second. The same bound serves a curve that only leads to one with held inputs.
RELATIVE_HAMILTONIAN_ON_LIMITS = 5e-2

# By the scheme's order. Each leaves about 1e-4 of V, a fifth of the default accuracy.
_MESH_TOLERANCE = {2: 2e-6, 4: 1e-3, 6: 1e-3}
# A wide barrier lets switches move far in few iterations, so each pass narrows it only as the guess gets better.
_FIRST = Precision(3e-2, 1e-3, step=0.1, iterations=80, retries=1)
_ROUGH = Precision(3e-3, 1e-3, step=0.1, iterations=60, retries=1)
_FINE = Precision(1e-4, 1e-5, step=0.01, iterations=60, retries=6)
_NARROWING = 0.1  # of the barrier, at each split: every subnode has the same, so where they crowd it moves H
_FIXED_STEP_STRICTNESS = 1e-3  # with a given step, the drift of H should be the scheme's own and not Newton's
# Prices of breaking a limit, in the running cost of a half-range. At the first, a state that touches its limit
# overruns it by far less than BREACH.
_STATE_PRICE, _INPUT_PRICE = 1e3, 1e9
_ROUGH_SLACK, _MESH_SLACK = 3.0, 1.6  # how much longer than wanted a step may be before it is worth solving again
_HOPELESS_EXCESS = 0.03  # more than a finer mesh wins back
_ROUGH_END = 0.1  # half-ranges from the target, within which LQR's cost is a fair price for the rest of the way
_PASSING = 0.25  # half-ranges from the target; further out, stopping and going on differ in their costates
_ROUGH_PASSES, _POLISHING_PASSES = 6, 8  # few curves that need more ever succeed
_SKETCH_ERROR = 0.01  # of its cost
_OTHER_SHEET = 0.04  # the least share by which the costs or the costates of two sheets are taken to differ
_OTHER_PATH = 0.25  # or how far their states go: two mirror images can begin nearly alike
_FLATTEST = 1e-2  # of V's largest curvature, which stands in along a mode that costs less
_MOST_KEPT_NODES = 400  # bounds the memory of a curve with a short fixed step


class _Solution(NamedTuple):
    path: Guess
    hessians: Array
    figures: Array
    cost: float
    excess: float  # the largest, as are the next two
    drift: float  # |H|
    running: float


class CurveSolver:
    """Safe to use from several threads."""

    def __init__(self, local: LocalManifold, settings: Settings, monitor: Monitor) -> None:
        model, riccati = local.model, local.riccati
        self.model, self.riccati, self.monitor = model, riccati, monitor

        # A cost that is flat along the stable modes leaves P singular, or even zero.
        self.costate_size = float(max(np.abs(riccati.P).max(), np.abs(model.Q).max() / riccati.fastest_rate)) or 1.0
        # In these units a costate's size is that of the cost, so a lightly weighted state's entry is not overlooked.
        sizes, axes = np.linalg.eigh(riccati.P / self.costate_size)
        self.costate_units = axes / np.sqrt(np.maximum(sizes, _FLATTEST))
        tableau, decay = TABLEAUX[settings.integrator or DEFAULT_INTEGRATOR], riccati.slowest_decay
        longest_step = 1 / float(np.abs(riccati.poles).min())
        self._local, self._settings, self._limits_states = local, settings, bool(model.plant.on_states.any())
        self._has_angles = bool(model.period.any())
        self._may_jump = not (settings.hamiltonian_tolerance or casadi.is_linear(model.plant.rates, model.plant.v))
        self._tolerance = _MESH_TOLERANCE[tableau.order] * strictness(settings)
        strict = strictness(settings) * (_FIXED_STEP_STRICTNESS if settings.step else 1)
        self._fine = _FINE._replace(last_barrier=_FINE.last_barrier * strict, step=_FINE.step * math.sqrt(strict))
        self._rules = MeshRules(local.radius * local.unit, self.costate_size, decay, longest_step)
        self._rough_radii = max(_ROUGH_END / self._rules.radii.min(), 1.0)
        usual_cost = float(max(np.trace(model.Q), self.costate_size * decay))
        self.stages = Stages(
            field=model.field.address,
            best_inputs=model.best_inputs.address,
            values=model.plant.values.address,
            derivatives=model.plant.derivatives.address,
            tableau=np.vstack([tableau.a_state, tableau.b, tableau.c]),
            convex=np.block([[model.Q, model.N], [model.N.T, model.W]]),
            excesses=model.excesses.copy(),
            trim=model.trim,
            gain=np.array(riccati.gain, order="C"),
            disturbances=model.d,
            costate_size=self.costate_size,
            decay=decay,
            sample_time=0.0,
        )
        prices = usual_cost * np.where(model.plant.on_states, _STATE_PRICE, _INPUT_PRICE)
        self._ends = Ends(np.zeros(model.n), np.array(riccati.P, order="C"), np.zeros(model.n), 0 * prices, prices)
        times = graded_times(0.3 / riccati.fastest_rate, 0.5 * longest_step, 5 / decay)
        self.at_rest = Guess(times, np.zeros((len(times), 2 * model.n)))

    def solve(self, guess: Guess, start: Array, incumbent: AimedCurve | None = None) -> AimedCurve | None:
        """The curve through `start` that the guess leads to, unless it is no cheaper than the incumbent."""
        if self._limits_states and self.model.state_excesses(start).max() > BREACH:
            return None
        curve = counted(self.monitor, lambda: self._solved(guess, self._ends_for(guess, start), incumbent))
        if curve and self._has_angles and (shorter := self._until_first_pass(curve)):
            curve = self.solve(shorter, start, curve) or curve
        return curve.against(incumbent.value[0]) if curve and incumbent else curve

    def with_room(self, curve: AimedCurve, spare: float) -> AimedCurve | None:
        """The curve beside this one that keeps so far inside the states' limits, or as far inside as it starts."""
        roomy = counted(self.monitor, lambda: self._solved(curve.tail(0), self.ends_with_room(curve.z[0], spare)))
        return roomy and replace(roomy, spare=spare)

    def continued(self, curve: AimedCurve, start: Array) -> AimedCurve | None:
        """To a start very near its own. The barrier stays narrow, since a wide one pushes a curve off a thin sheet."""
        guess = curve.tail(0)
        return counted(self.monitor, lambda: self._polish(guess, self._ends_for(guess, start)))

    def has_room(self, curve: AimedCurve, spare: float) -> bool:
        """Whether a curve like this one keeps so far inside the states' limits, or as far inside as it starts."""
        with suppress(NoCurve):
            return bool(self._sketch(curve.tail(0), self.ends_with_room(curve.z[0], spare)))
        return False

    def ends_with_room(self, start: Array, spare: float) -> Ends:
        margins = np.where(self.model.plant.on_states, np.clip(-self.model.state_excesses(start), 0, spare), 0.0)
        return self._ends._replace(start=start.copy(), margins=margins)

    def _ends_for(self, guess: Guess, start: Array) -> Ends:
        """An angle takes as many turns as in the guess."""
        if self._has_angles:
            first = guess.y[0, : self.model.n]
            start = first + wrap(start - first, self.model.period)
        return self._ends._replace(start=start.copy())

    def _until_first_pass(self, curve: AimedCurve) -> Guess | None:
        """Where a curve passes the target whole turns before its end, a guess that stops there.

        Such a curve is stationary too, and beside the target it has the right costate, so it seems no other sheet.
        """
        wrapped = wrap(curve.z, self.model.period)
        turns = curve.z - wrapped
        passes = np.flatnonzero((np.abs(wrapped).max(axis=1) < _PASSING) & (np.abs(turns).max(axis=1) > _PASSING))
        if not len(passes):
            return None
        if passes[0] < FEWEST_NODES:
            return self.at_rest
        kept = slice(passes[0] + 1)
        return Guess(curve.t[kept], np.hstack([curve.z[kept] - turns[passes[0]], curve.p[kept]]))

    def _solved(self, guess: Guess, ends: Ends, incumbent: AimedCurve | None = None) -> AimedCurve | None:
        sketch = self._sketch(guess, ends, incumbent)
        if sketch is None or (incumbent and sketch.cost > (1 + _SKETCH_ERROR) * incumbent.value[0]):
            return None
        return self._polish(sketch.path, ends)

    def _sketch(self, guess: Guess, ends: Ends, incumbent: AimedCurve | None = None) -> _Solution | None:
        """None if it is on its way to the incumbent.

        A mesh that is far too coarse has solutions that the plant has not, so refine it while that is so.
        """
        times, precision, missed = guess.t, _FIRST, math.inf
        for done in range(_ROUGH_PASSES):
            solution = self._solved_on(guess, times, ends, precision)
            if solution.excess > _HOPELESS_EXCESS:
                break
            if incumbent and _is_on_the_sheet_of(incumbent, solution):
                return None
            guess, precision = solution.path, _ROUGH
            coarseness, radii, times = review_mesh(self._rules, guess.t, guess.y, _MESH_TOLERANCE[4])
            is_resolved = coarseness < _ROUGH_SLACK or (done > 0 and self._meets_a_limit(guess))
            if is_resolved and radii < self._rough_radii and solution.excess <= BREACH:
                break
            if done > 1 and solution.excess > BREACH:
                break
            if radii > max(self._rough_radii, 2 * missed):  # more time only takes it further away
                raise NoCurve(NOT_ARRIVED)
            missed = radii
        if not solution.excess <= BREACH:
            raise NoCurve(BEYOND_LIMITS)
        return solution

    def _polish(self, guess: Guess, ends: Ends) -> AimedCurve:
        """Adapt the mesh until the curve is resolved, ends on the local manifold and passes the Hamiltonian check."""
        step, precision = self._settings.step, self._fine
        is_resolved, last_drift, last_value = False, math.inf, math.inf
        times = review_mesh(self._rules, guess.t, guess.y, self._tolerance)[2]
        for done in range(_POLISHING_PASSES):
            times = times if step is None or not len(times) else even_times(times[-1], step)
            if not len(times):
                raise NoCurve(UNRESOLVED)
            z_guessed, offset = self._end_at(guess, times[-1])
            solution = self._solved_on(guess, times, ends._replace(offset=offset), precision)
            guess, hessians, figures, cost, excess, drift, _ = solution
            coarseness, radii, times = review_mesh(self._rules, guess.t, guess.y, self._tolerance)
            # No mesh resolves the jump of a costate where a state meets its limit; there H alone must judge.
            is_resolved |= coarseness <= _MESH_SLACK or step is not None or done >= 2 or self._may_be_rough(guess)
            if radii > 1 and is_resolved:
                # Long symplectic steps do not damp a stiff mode, so the rest goes through every pole's time scale.
                times = np.append(guess.t, guess.t[-1] + self.at_rest.t[1:])
            cause = NOT_ARRIVED if is_resolved else UNRESOLVED
            if radii > 1 or not is_resolved:
                continue
            times, allowed = guess.t, self._allowed_hamiltonian(solution)
            if not self._ends_on_manifold(guess, z_guessed, offset):
                continue
            # Where H is not convex in the inputs, an input jumps at the end of a step, and no mesh keeps H level.
            is_stuck = drift > last_drift / 2 and abs(cost - last_value) < GAIN * last_value
            cause, last_drift, last_value = DRIFTING, drift, cost
            if drift <= allowed or (is_stuck and self._may_jump):
                if not math.isfinite(cost):
                    raise NoCurve(CAUSES[Solved.NOT_FINITE])
                if not excess <= BREACH:
                    raise NoCurve(BEYOND_LIMITS)
                if guess.t[-1] > (self._settings.curve_duration or math.inf):
                    raise NoCurve(TOO_LONG)
                curve = AimedCurve(
                    guess.t, guess.y, figures[VALUE], figures[HAMILTONIAN], hessians.astype(np.float32), guess.efforts
                )
                return curve.thinned(_MOST_KEPT_NODES)
            if step is not None or not math.isfinite(drift):
                break
            times = split_where_drifting(times, figures[HAMILTONIAN], allowed)
            precision = precision._replace(last_barrier=precision.last_barrier * _NARROWING)
        raise NoCurve(cause)

    def _solved_on(self, guess: Guess, times: Array, ends: Ends, precision: Precision) -> _Solution:
        self.monitor.check()
        if not len(times):
            raise NoCurve(UNRESOLVED)
        solved, y, efforts, hessians, figures, _ = minimise(self.stages, *guess, times, ends, precision, TURN)
        if solved is not Solved.YES:
            raise NoCurve(CAUSES[solved])
        path = Guess(times, y, efforts if self._limits_states else NO_EFFORTS)
        return _Solution(path, hessians, figures, *extremes(figures))

    def _end_at(self, guess: Guess, time: float) -> tuple[Array, Array]:
        """The guess's z at this time, and p − Pz on the local manifold there, or 0 if that is out of its reach."""
        n, point = self.model.n, np.empty(2 * self.model.n)
        interpolate(guess.t, guess.y, self._rules.decay, time, point)
        offset = self._local.offset(point)
        return point[:n], offset if all(map(math.isfinite, offset.tolist())) else np.zeros(n)

    def _ends_on_manifold(self, curve: Guess, z_guessed: Array, offset: Array) -> bool:
        surely, allowed = judge_offset(curve.y, z_guessed, offset, self.costate_size)
        return surely or bool(np.square(self._end_at(curve, curve.t[-1])[1] - offset).sum() <= allowed)

    def _meets_a_limit(self, curve: Guess) -> bool:
        return self._limits_states and self.model.state_excesses(curve.y[:, : self.model.n]).max() > -ON_LIMIT

    def _may_be_rough(self, curve: Guess) -> bool:
        return self.riccati.hold_matters or self._meets_a_limit(curve)

    def _allowed_hamiltonian(self, solution: _Solution) -> float:
        """Where the running cost is small throughout, the rate at which V decays stands in for it."""
        least = self._rules.decay * max(abs(solution.cost), 1e-12 * self.costate_size)
        share = RELATIVE_HAMILTONIAN_ON_LIMITS if self._may_be_rough(solution.path) else RELATIVE_HAMILTONIAN
        return self._settings.hamiltonian_tolerance or share * max(solution.running, least)


def _is_on_the_sheet_of(incumbent: AimedCurve, sketch: _Solution) -> bool:
    costates, paths = gaps(sketch.path.y, incumbent.y)
    return max(costates, abs(sketch.cost / (incumbent.value[0] + 1e-300) - 1)) < _OTHER_SHEET and paths < _OTHER_PATH
