"""The one description of what is simulated: a plant, a controller, what acts on them, and their timing."""

from dataclasses import replace
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from separatrix.controllers.controller import Controller
from separatrix.engine.basics.arrays import Array
from separatrix.engine.basics.errors import InputError
from separatrix.engine.laws.kind import NativeLaw
from separatrix.engine.laws.kinds import kind_of
from separatrix.engine.model import compile_program
from separatrix.engine.scenario import Scenario
from separatrix.engine.simulation.field import MIDDLE, PERIOD, SCALE, SCRATCH_ROWS, STATES, TARGET, Wiring
from separatrix.engine.simulation.requests import WORST, as_states, check_discrete_timing
from separatrix.engine.simulation.sampler import Timing, build_sampler
from separatrix.engine.simulation.surroundings import Surroundings, compile_signals

_world = lru_cache(maxsize=8)(Surroundings.world)  # so that runs from other starts compile nothing


class NativeController:
    """A controller with its plain state feedback compiled, at the scenario's set-points.

    A law that gives the inputs has no such feedback, since it may need its previous inputs. Only its whole loop runs.
    """

    def __init__(self, scenario: Scenario, controller: Controller) -> None:
        known = {each.name for each in controller.setpoints}
        plain = controller.at({each.name: each.value for each in scenario.setpoints if each.name in known})
        _check_fit(scenario, plain)
        self.controller, self.plain, self._names = controller, plain, [state.name for state in scenario.states]
        self.with_true_states = replace(controller, regulation=None) if controller.regulation else controller
        self.feedback = None if plain.gives_inputs else compile_program(plain.feedback)
        self.law = NativeLaw(0, np.zeros(0), 0) if plain.gives_inputs else kind_of(plain.law).compile(plain.law)
        middle = (plain.ranges.mean(axis=1) - plain.target) / plain.scale
        self.frame = np.array([plain.target, plain.scale, plain.period, middle])
        # The plant sees x = target + scale·z, which rounds z the more coarsely the farther the target is from zero.
        self._rounding = 4 * np.finfo(float).eps * (2 + np.abs(plain.target / plain.scale))
        self.state_noise = 1e-15 * float(np.abs(plain.target / plain.scale).max()) + 1e-18

    def scaled(self, x: ArrayLike, key: str, *, many: bool) -> Array:
        z = (as_states(x, self._names, key, many=many) - self.frame[TARGET]) / self.frame[SCALE]
        # A range may end where a formula's domain does, as at an empty tank, so a start there must round inwards.
        offset = z - self.frame[MIDDLE]
        is_on_end = (np.abs(np.abs(offset) - 1) <= self._rounding) & (self.frame[PERIOD] == 0)
        return np.where(is_on_end, z - 2 * self._rounding * np.sign(offset), z)


class ClosedLoop:
    """Compiled and never changed, so threads can share it. `disturbances` are as `disturbance_formulas` gives them.

    With `noise`, the deviations (p,) on what it reads, the whole controller runs: its schedule, its estimator and the
    delay too. Without, the plain state feedback sees the true states. `in_float` is for single precision.
    """

    def __init__(
        self,
        surroundings: Surroundings,
        native: NativeController,
        timing: Timing,
        disturbances: tuple[str, ...] = (),
        noise: Array | None = None,
        *,
        in_float: bool = False,
    ) -> None:
        self.surroundings = surroundings
        self.scenario, self.plant, self.native, self.timing = surroundings.scenario, surroundings.plant, native, timing
        self._worst = disturbances == (WORST,)
        self._disturbance, self.varying = compile_signals(surroundings, () if self._worst else disturbances)
        self.sampler, sampled = None, self.scenario.sampled
        self.is_discrete = bool(sampled and sampled.next is not None)
        if sampled and timing.sample_time:
            check_discrete_timing(self.scenario, timing.sample_time)
            dead_times = np.multiply(sampled.delays, self.scenario.hardware.sample_time or 0.0)
            self.timing = timing._replace(dead_times=tuple(dead_times))
        controller = native.controller
        if noise is None and (any(self.timing.dead_times) or controller.gives_inputs) and timing.sample_time:
            controller, noise = native.with_true_states, np.zeros(len(self.scenario.states))
        if noise is not None:
            world = _world(surroundings, controller, timing.sample_time > 0)
            self.sampler = build_sampler(controller, world, noise, self.timing, self.is_discrete, in_float)
        n, m, d = self._sizes = len(self.scenario.states), len(self.scenario.inputs), len(self.scenario.disturbances)
        self.x, self.costate = slice(STATES, STATES + n), slice(STATES + n, STATES + 2 * n)  # of the wires
        self.u = slice(self.costate.stop, self.costate.stop + m)
        self.w = slice(self.u.stop, self.u.stop + d)
        self._first_carried = surroundings.first_carried
        self._carried = slice(self.w.stop, self.w.stop + len(self._first_carried))
        self._memory = slice(self._carried.stop, self._carried.stop + self.plant.memory)

    def wires(self, count: int, given: Array | None = None, seed: int = 0) -> Array:
        """Before so many runs, each with noise of its own, and with its row of the surroundings' `given` numbers."""
        width = self.plant.function.arguments
        wires = self.sampler.wires(count, seed) if self.sampler else np.zeros((count, width))
        wires[:, self._carried] = self._first_carried
        if given is not None:
            wires[:, self._memory.stop : width] = given
        return wires

    def start_memory(self, wires: Array, z: Array) -> None:
        """Centre each backlash on the start (k, n) and the inputs from before the first sample."""
        if self.plant.renew:
            before = wires[:, : self.plant.renew.arguments].copy()
            before[:, self.x] = self.native.frame[TARGET] + self.native.frame[SCALE] * z
            before[:, self.u] = self.native.plain.first_input
            wires[:, self._memory] = self.plant.renew(before)[:, : self.plant.memory]

    def wiring(self) -> Wiring:
        (n, m, d), constraints, law = self._sizes, len(self.scenario.constraints), self.native.law
        return Wiring(
            plant=self.plant.function.address,
            feedback=self.native.feedback.address if self.native.feedback else 0,
            signal=self._disturbance.address if self._disturbance else 0,
            law=law.address,
            limits=self.plant.limits.address if self.plant.limits else 0,
            stage=self.plant.stage.address if self.plant.stage else 0,
            sampler=self.sampler.address if self.sampler else 0,
            renew=self.plant.renew.address if self.plant.renew else 0,
            worst=self._worst,
            n=n,
            m=m,
            d=d,
            constraints=constraints,
            carried=len(self._first_carried),
            memory=self.plant.memory,
            modes=self.plant.modes,
            frame=self.native.frame,
            table=law.table,
            workspace=np.zeros(law.workspace_size),
            scratch=np.empty((SCRATCH_ROWS, n + m + d + constraints + len(self._first_carried) + self.plant.memory)),
            sampler_table=self.sampler.table if self.sampler else law.table,
        )


def _check_fit(scenario: Scenario, controller: Controller) -> None:
    """Native code trusts these sizes."""
    for kind in ("states", "inputs", "disturbances"):
        ours, theirs = len(getattr(scenario, kind)), len(getattr(controller, kind))
        if ours != theirs:
            raise InputError(f"the controller was made for {theirs} {kind}, but the scenario has {ours}.")
    n, m = len(scenario.states), len(scenario.inputs)
    sizes = n + (m if controller.gives_inputs else n), m + len(scenario.disturbances)
    if (controller.feedback.arguments, len(controller.feedback.results)) != sizes:
        raise InputError("the controller's feedback formula does not fit its states and inputs.")
    if not controller.sample_time and (scenario.sampled or controller.gives_inputs):
        raise InputError(
            "the problem is posed sample by sample, and the controller has no sample time. Design it again."
        )
