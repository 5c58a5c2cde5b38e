"""One sample of the loop: predict, correct, shift the operating point, and apply the law."""

import copy
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from separatrix.controllers.arrays import Array
from separatrix.controllers.given_states import read_states
from separatrix.controllers.regulator.estimation import Filter
from separatrix.controllers.regulator.shifting import next_shift
from separatrix.controllers.schedule import GivenSetpoints, read_setpoints
from separatrix.controllers.state_feedback import StateFeedback


class Regulator:
    """A controller's running loop, with its memory. Call `step` once a sample, and hold what it returns.

    `x0` is the state at the first step, if it is known.
    """

    def __init__(self, controller: StateFeedback, x0: ArrayLike | None = None) -> None:
        if controller.sample_time is None:
            raise ValueError(
                "This controller is continuous, so it has no memory: call it on the state. "
                "For a sampled loop, give `sample_time` under [hardware] and design again."
            )
        self.controller, regulation, n = controller, controller.regulation, len(controller.states)
        states = [state.name for state in controller.states]
        start = None if x0 is None else _one_row(x0, states, "x0")
        self.measured = regulation.estimator.measured if regulation else tuple(states)
        self.filter = regulation and Filter(
            regulation.estimator, controller.target, np.where(controller.angles, 2 * np.pi, 0.0), start
        )
        self.removal = regulation and regulation.removal
        self.setpoints = np.array([each.value for each in controller.setpoints])
        self.shift = np.zeros(n + len(controller.inputs) if self.removal else 0)
        self.u = controller(controller.target)
        self.started = False
        self._seen = controller.target if start is None else start

    @property
    def estimate(self) -> Array:
        """The state at the last step, (n,), with angles within half a turn of the target if they are estimated."""
        return (self.filter.q[: self.filter.n] if self.filter else self._seen).copy()

    @property
    def loads(self) -> Array:
        """The estimated constant loads, on what `controller.regulation.estimator.loaded` names."""
        return self.filter.q[self.filter.n :].copy() if self.filter else np.zeros(0)

    @property
    def memory(self) -> Array:
        """All that a step leaves for the next, as one vector. It can be set again, on any loop of this controller."""
        filtered = [[self.filter.lost], self.filter.q, self.filter.root.ravel()] if self.filter else [self._seen]
        return np.concatenate([[self.started], self.u, self.setpoints, self.shift, *filtered])

    @memory.setter
    def memory(self, memory: Array) -> None:
        ends = np.cumsum([1, len(self.u), len(self.setpoints), len(self.shift)])
        started, self.u, self.setpoints, self.shift, rest = np.split(np.array(memory, dtype=float), ends)
        self.started = bool(started[0])
        if self.filter:
            self.filter, size = copy.copy(self.filter), len(self.filter.q)
            self.filter.lost, self.filter.q = bool(rest[0]), rest[1 : 1 + size]
            self.filter.root = rest[1 + size :].reshape(size, size)
        else:
            self._seen = rest

    def step(self, y: ArrayLike, setpoints: GivenSetpoints = None) -> Array:
        """The inputs u (m,) for the measurements y (p,). Without [measurements], y is the state.

        A measurement that is not finite is skipped, and a set-point that is NaN keeps its last value. Where the law
        gives no finite input, the last one is held.
        """
        controller, y = self.controller, _one_row(y, self.measured, "y")
        asked = self.setpoints
        if controller.schedule or setpoints is not None:
            asked = _one_row(read_setpoints(setpoints, controller.setpoints), [""] * len(asked), "setpoints")
        with np.errstate(all="ignore"):
            if self.filter and self.started:
                self.filter.predict(self.u, self._theta())
            self.setpoints, self.started = np.where(np.isnan(asked), self.setpoints, asked), True
            if self.filter:
                self.filter.correct(y)
            elif np.isfinite(y).all():
                self._seen = y
            else:
                return self.u.copy()
            self._move_the_operating_point()
            u = controller.actions(self.estimate, self.setpoints if len(asked) else None, self.shift)[: len(self.u)]
        if np.isfinite(u).all():
            self.u = u
        elif self.filter:
            self.filter.lost = True
        return self.u.copy()

    def _theta(self) -> Array:
        return self.controller.schedule.at(self.setpoints) if self.controller.schedule else np.zeros(0)

    def _move_the_operating_point(self) -> None:
        if self.removal:
            theta, k = self._theta(), len(self.setpoints)
            rest = theta[k : k + len(self.shift)] if k else np.concatenate([self.controller.target, self.removal.trim])
            self.shift = next_shift(self.removal, self.shift, self.loads, theta, rest)


def _one_row(values: ArrayLike, names: Sequence[str], what: str) -> Array:
    row = read_states(values, names, what)
    if row.size != len(names):
        raise ValueError(f"{what} must be one sample of {len(names)}, not an array of shape {row.shape}.")
    return row.flatten()
