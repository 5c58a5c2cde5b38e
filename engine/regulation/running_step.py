"""The controller's real step, as a function of the readings and of the part of its memory that carries signals."""

import ctypes
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from separatrix.controllers.controller import Controller
from separatrix.controllers.laws import form_of
from separatrix.controllers.regulator import first_memory, memory_places
from separatrix.controllers.runtime.feedback import operating_point
from separatrix.controllers.runtime.loop import run_sample, with_loop
from separatrix.controllers.runtime.tables import Tables
from separatrix.engine.basics.arrays import Array
from separatrix.engine.laws.kinds import native_law
from separatrix.engine.model.native_procedure import compile_procedure
from separatrix.engine.regulation.linear_loop import steady_root
from separatrix.engine.simulation.sampler import retimed

_Step = Callable[[Array, Array, Array], Array]  # the whole memory, y and the set-points -> the next memory


class RunningStep:
    """The signals begin with the inputs, and end with the set-points of the step before.

    The rest of the memory is held as a long rest leaves it: the filter's covariance is steady, and no reading is
    rejected. A continuous law is a step that reads no memory.
    """

    def __init__(self, controller: Controller, sample_time: float, input_sizes: Array) -> None:
        regulation = controller.regulation
        if regulation and controller.sample_time:
            regulation = retimed(regulation, sample_time / controller.sample_time)
        self._estimator, self._sample_time = regulation and regulation.estimator, sample_time
        self._t = t = with_loop(controller.tables, controller.first_input, regulation, controller.delay)
        self._memory, self._places = first_memory(t, controller.target), memory_places(t)
        self._memory[self._places["started"]] = True
        if self._estimator:
            self._memory[self._places["scatter"]] = t.filter_span  # which opens the gate
        sizes = {"u": input_sizes, "shift": np.append(t.scale, input_sizes)[: t.SHIFTS]}
        sizes |= {"sent": np.tile(input_sizes, t.SENT_ROWS)} if t.gives_inputs else {}
        sizes |= {"wanted": input_sizes} if "wanted" in self._places else {}
        sizes |= {"estimate": t.filter_spread} if self._estimator else {}
        sizes["setpoints"] = np.array([(each.high - each.low) / 2 for each in controller.setpoints])
        self._fields, self.sizes = list(sizes), np.concatenate(list(sizes.values()))
        self.names = [f"{name}[{index}]" for name, each in sizes.items() for index in range(len(each))]
        self._signals = np.r_[tuple(self._places[name] for name in sizes)].astype(int)
        self._turns = np.zeros(len(self._memory))
        self._turns[self._places["estimate"]][: t.STATES] = t.turn
        # A filter or a prediction takes milliseconds in NumPy, and a law alone less than compiling would.
        is_long = regulation or t.DELAY_SAMPLES
        self._step = _compiled(controller, t) if is_long else _interpreted(controller, sample_time)

    def signals_at(self, x: Array, u: Array, setpoints: Array, loads: Array | None = None) -> Array:
        """A first guess of them, where the plant rests at x under u."""
        t, unloaded = self._t, np.zeros(self._t.ESTIMATES - len(x))
        guesses = {"u": u, "wanted": u, "sent": np.tile(u, t.SENT_ROWS) if t.gives_inputs else u}
        guesses |= {"shift": np.zeros(t.SHIFTS), "setpoints": setpoints}
        guesses["estimate"] = np.append(x, unloaded if loads is None else loads)
        return np.concatenate([guesses[name] for name in self._fields])

    def settle_filter(self, signals: Array) -> None:
        """Gives it the covariance that it has after a long rest at these signals."""
        if self._estimator:
            memory = self._with(signals)
            q, u, setpoints = (memory[self._places[name]] for name in ("estimate", "u", "setpoints"))
            root = steady_root(self._estimator, q, u, operating_point(self._t, setpoints), self._sample_time)
            self._memory[self._places["root"]] = root.ravel()

    def __call__(self, signals: Array, y: Array, setpoints: Array) -> Array:
        """The next signals. They are NaN if the loop lost track, and only held its inputs."""
        before = self._with(signals)
        after = self._step(before, y, setpoints)
        after -= self._turns * np.round((after - before) / (2 * np.pi))
        return np.where(after[self._places["lost_track"]], np.nan, after[self._signals])

    def _with(self, signals: Array) -> Array:
        memory = self._memory.copy()
        memory[self._signals] = signals
        return memory


def _interpreted(controller: Controller, sample_time: float) -> _Step:
    regulator = replace(controller, sample_time=sample_time).regulator()

    def step(memory: Array, y: Array, setpoints: Array) -> Array:
        regulator.memory = memory
        regulator.step(y, setpoints if len(setpoints) else None)
        return regulator.memory

    return step


def _compiled(controller: Controller, t: Tables) -> _Step:
    """The very code that the simulator runs, so that whichever needs it second finds it compiled."""
    form = form_of(controller.law)
    kernel = None if form.gives_inputs else native_law(controller.law)
    t = t if kernel else t.extended(form.constants(controller.law), law=form.procedure)
    native = compile_procedure(run_sample, ("MEASUREMENTS", "SETPOINTS"), t, kernel)
    call, first = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_void_p)(native.address), native.places["started"]

    def step(memory: Array, y: Array, setpoints: Array) -> Array:
        work, place = np.zeros(native.work_size), slice(first, first + len(memory))
        work[: len(y) + len(setpoints)], work[place] = np.append(y, setpoints), memory
        call(native.table.ctypes.data, work.ctypes.data)
        return work[place]

    return step
