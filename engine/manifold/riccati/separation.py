"""P, S and T = [[I, S], [P, PS + I]], for which T⁻¹ [[A, −R], [−Q, −A']] T = diag(B, −B')."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from separatrix.engine.basics.arrays import Array
from separatrix.engine.basics.errors import InputError
from separatrix.engine.manifold.riccati.equation import eliminate_inputs, solve_lyapunov, stabilising_solution
from separatrix.engine.manifold.riccati.gamma import gamma_of, least_gamma
from separatrix.engine.manifold.riccati.modes import check_hyperbolic, check_stabilisable
from separatrix.engine.manifold.riccati.sampled import SampledRiccati, solve_sampled
from separatrix.engine.model import Model

_BRIEF = 0.02  # sample time times the fastest pole: below it, ignoring the hold costs under 0.01 %


@dataclass(frozen=True)
class Riccati:
    """In the model's scaled coordinates (z, p)."""

    P: Array  # (n, n)
    S: Array  # (n, n)
    T: Array  # (2n, 2n)
    T_inverse: Array  # (2n, 2n)
    B: Array  # (n, n), the closed loop under the worst disturbance
    poles: NDArray[np.complex128]  # (n,), of B, slowest first
    gain: Array  # (m + d, n); inputs and worst disturbances are −gain z
    gamma: float | None  # None without disturbances
    least_gamma: float | None
    sampled: SampledRiccati | None = None  # for a model with a sample time and no disturbances
    hold_matters: bool = False  # whether its curves must be solved with their inputs held

    @property
    def slowest_decay(self) -> float:
        return float(-self.poles.real.max())

    @property
    def settling_time(self) -> float:
        """That a run is given: 25 time constants of the slowest pole, where LQR's own loop needs about ten."""
        return 25 / self.slowest_decay

    @property
    def fastest_rate(self) -> float:
        return float(np.abs(self.poles).max())

    @property
    def damping(self) -> float:
        """The least damping ratio of a pole."""
        return float((-self.poles.real / np.abs(self.poles)).min())

    @property
    def slope(self) -> Array:
        """Every law has p = z·slope at the target."""
        return self.sampled.slope if self.sampled else self.P

    def levels(self, z: Array) -> Array:
        """(k, n) -> (k,): z'Pz, which is twice LQR's cost on the linear plant."""
        return np.asarray(((z @ self.P) * z).sum(axis=1))

    @cached_property
    def time_constant(self) -> float:
        """Of the modes that carry the cost; 1/decay for a single mode. A slow one that costs nothing hardly counts."""
        size = float(np.trace(self.P))
        return 2 * float(np.trace(solve_lyapunov(self.B.T, -self.P))) / size if size > 0 else 1 / self.slowest_decay


def solve_riccati(model: Model) -> Riccati:
    """Raises InputError if the linearisation has no stabilising solution."""
    _check_modes(model, rescale=True)
    equation = eliminate_inputs(model.A, model.G, model.Q, model.N, model.W)
    P = stabilising_solution(equation)
    if P is None:
        _check_modes(model, rescale=False)  # a link may exist and still be too weak to use
        raise _refusal(model)
    B = equation.A - equation.R @ P
    S = solve_lyapunov(B, equation.R)
    identity, gain = np.eye(model.n), np.linalg.solve(model.W, model.G.T @ P + model.N.T).astype(np.float64)
    poles = np.sort(np.linalg.eigvals(B).astype(np.complex128))[::-1]
    sampled = solve_sampled(model, model.sample_time, gain) if model.sample_time and not model.d else None
    is_brief = not sampled or (sampled.sample_time * np.abs(poles).max() < _BRIEF and not model.plant.on_states.any())
    return Riccati(
        P=P,
        S=S,
        T=np.block([[identity, S], [P, P @ S + identity]]),
        T_inverse=np.block([[S @ P + identity, -S], [-P, identity]]),
        B=B,
        poles=poles,
        gain=gain,
        gamma=gamma_of(model) if model.d else None,
        least_gamma=least_gamma(model) if model.d else None,
        sampled=sampled,
        hold_matters=not is_brief,
    )


def _check_modes(model: Model, *, rescale: bool) -> None:
    names, m = [state.name for state in model.scenario.states], model.m
    check_stabilisable(model.scenario, rescale=rescale)
    undisturbed = eliminate_inputs(model.A, model.G[:, :m], model.Q, model.N[:, :m], model.W[:m, :m])
    check_hyperbolic(undisturbed, np.diag(model.Q), names, rescale=rescale)


def _refusal(model: Model) -> InputError:
    least = least_gamma(model) if model.d else math.inf
    if math.isinf(least):
        return InputError(
            "The Riccati equation has no stabilising solution with a cost that is nowhere negative. Check that the "
            "running cost is not negative near the target, cross terms included, and that no mode is only just "
            "within reach of the inputs or only just in the cost.",
            key="cost",
        )
    weights = ", ".join(f"`{disturbance.name}`" for disturbance in model.scenario.disturbances)
    return InputError(
        f"The weight on {weights} gives gamma = {gamma_of(model):.6g}, which no feedback attains: the least gamma of "
        f"the linearisation is {least:.6g}. Choose a larger one; the nonlinear plant may need a good margin.",
        key="cost",
    )
