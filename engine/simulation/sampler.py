"""Laying a controller's whole loop out for the kernel that runs it."""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from separatrix.controllers.controller import Controller
from separatrix.controllers.laws import form_of
from separatrix.controllers.regulation import Regulation
from separatrix.controllers.regulator import first_memory
from separatrix.controllers.runtime.feedback import unshifted_actions
from separatrix.controllers.runtime.loop import run_sample, with_loop
from separatrix.controllers.runtime.tables import Tables
from separatrix.engine.basics.arrays import Array
from separatrix.engine.laws.kinds import native_law
from separatrix.engine.model.native_procedure import compile_procedure
from separatrix.engine.simulation.field import STATES
from separatrix.engine.simulation.sample_kernel import (
    DELAY_SIZE,
    HEADER,
    HEADER_SIZE,
    OLDER_SHARE,
    TICK,
    WHOLE_SAMPLES,
    sample_address,
)
from separatrix.engine.simulation.surroundings import World

_LEAST_LAG = 1e-6  # of a sample: less is the rounding of a delay of whole samples


class Timing(NamedTuple):
    sample_time: float  # 0 for continuous feedback
    delay: float = 0.0  # from a sample until its inputs arrive
    dead_times: tuple[float, ...] = (0.0,)  # the plant's own beyond that, for each input or for all

    @property
    def whole_samples(self) -> Array:
        """Of each delay."""
        return np.floor(self._samples + _LEAST_LAG)

    @property
    def shares(self) -> Array:
        """What each delay has beyond `whole_samples`, in samples."""
        rest = np.round(self._samples - self.whole_samples, 12)  # so that delays of 1.3 and 2.3 arrive together
        return np.where(rest > _LEAST_LAG, rest, 0.0)

    def ticks(self, is_discrete: bool) -> Array:
        """The shares of a sample at which the controller is called, which is 0, or an input arrives."""
        return np.zeros(1) if is_discrete or not (self.delay or any(self.dead_times)) else np.union1d(0.0, self.shares)

    @property
    def _samples(self) -> Array:
        return np.add(self.delay, self.dead_times) / (self.sample_time or np.inf)


@dataclass(frozen=True, eq=False)
class Sampler:
    """Its memory follows the other wires."""

    address: int
    table: Array
    fresh: Array  # the wires before a run
    measured: slice  # of the wires
    estimated: slice  # the states, then the loads
    _places: dict[str, int]  # in the wires
    _tables: Tables
    _kept: tuple[Any, ...]  # the code whose addresses are in the table

    def wires(self, count: int, seed: int) -> Array:
        """For so many runs, each with noise of its own."""
        wires = np.tile(self.fresh, (count, 1))
        wires[:, self._places["draws"]] = np.random.default_rng(seed).integers(2**52, size=count)
        return wires

    def state_shifts(self, wires: Array, n: int) -> Array:
        """δx, (..., n), by which offset removal has moved the target."""
        return wires[..., self._places["shift"] :][..., :n] if self._tables.SHIFTS else np.zeros((*wires.shape[:-1], n))

    def told(self, wires: Array, x0: Array) -> Array:
        """Fresh wires in which each estimator knows its start."""
        wires, memories = wires.copy(), np.array([first_memory(self._tables, start) for start in x0])
        wires[:, self._places["started"] :][:, : memories.shape[-1]] = memories
        return wires


def build_sampler(
    controller: Controller, world: World, deviations: Array, timing: Timing, is_discrete: bool, in_float: bool
) -> Sampler:
    """`deviations` (p,) are those of the errors of y, rounding included. A sensor with none is not rounded either."""
    n, m, p, form = len(controller.states), len(controller.inputs), len(deviations), form_of(controller.law)
    ratio = timing.sample_time / (controller.sample_time or 1.0)
    regulation = controller.regulation and retimed(controller.regulation, ratio)
    t = with_loop(controller.tables, controller.first_input, regulation, controller.delay)
    kernel = None if form.gives_inputs else native_law(controller.law)
    t = t if kernel else t.extended(form.constants(controller.law), law=form.procedure)
    procedure = run_sample if timing.sample_time else unshifted_actions
    step = compile_procedure(procedure, ("MEASUREMENTS", "SETPOINTS"), t, kernel, in_float=in_float)

    work, slots, memory = world.given.arguments, int(timing.whole_samples.max()) + 2, first_memory(t, None)
    at, end = {name: work + place for name, place in step.places.items()}, work + step.work_size
    at |= {"work": work, "costate": at["feedback"] + n, "u": at.get("result", at["u"])}
    at |= {"ticks": end, "draws": end + 1, "manual": end + 2, "queue": end + 2 + 2 * m}
    fresh = np.concatenate([np.zeros(at["queue"]), np.tile(t.first_input, slots)])
    fresh[STATES + 2 * n :][:m], fresh[at["started"] :][: len(memory)] = t.first_input, memory

    ticks, delays = timing.ticks(is_discrete), np.zeros((m, DELAY_SIZE))
    delays[:, WHOLE_SAMPLES] = timing.whole_samples
    delays[:, OLDER_SHARE if is_discrete else TICK] = (
        timing.shares if is_discrete else ticks.searchsorted(timing.shares)
    )
    resolutions = world.resolutions * (deviations > 0)
    noise = np.sqrt(np.maximum(deviations**2 - resolutions**2 / 12, 0.0))
    table = np.concatenate([np.zeros(HEADER_SIZE), noise, resolutions, delays.ravel(), step.table])
    header = at | {"n": n, "m": m, "p": p, "slots": slots, "ticks_per_sample": len(ticks)}
    header |= {"table_size": len(table), "wire_count": len(fresh), "world": world.given.address, "step": step.address}
    header["operator"] = world.operator.address if world.operator else 0
    table.view(np.int64)[:HEADER_SIZE] = [header[name] for name in HEADER.names or ()]
    measured, estimated = slice(work, work + p), slice(at["estimate"], at["estimate"] + t.ESTIMATES)
    return Sampler(sample_address(), table, fresh, measured, estimated, at, t, (world, step))


def retimed(regulation: Regulation, ratio: float) -> Regulation:
    """For samples that are `ratio` times as long: the estimator knows the true time that has passed."""
    estimator, removal, more = regulation.estimator, regulation.removal, math.ceil(ratio)
    estimator = replace(
        estimator,
        step=estimator.step * ratio / more,
        substeps=estimator.substeps * more,
        drift=estimator.drift * math.sqrt(ratio),
    )
    return Regulation(estimator, removal and replace(removal, pace=removal.pace * min(ratio, 1.0)))
