"""Laying a controller's whole loop out for the kernel that runs it."""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from separatrix.controllers.controller import Controller
from separatrix.controllers.regulation import KNOWN_START, Regulation
from separatrix.engine.basics.arrays import Array
from separatrix.engine.laws.kinds import native_law
from separatrix.engine.model import NativeFunction, compile_program
from separatrix.engine.simulation.field import STATES
from separatrix.engine.simulation.sample_kernel import CONSTANTS, HEADER, MEMORY, sample_address

_LEAST_LAG = 1e-6  # of a sample: less is the rounding of a delay of whole samples


class Timing(NamedTuple):
    sample_time: float  # 0 for continuous feedback
    delay: float = 0.0  # from a sample until its input arrives

    @property
    def whole_samples(self) -> int:
        return math.floor(self.delay / self.sample_time + _LEAST_LAG) if self.delay else 0

    @property
    def lag(self) -> float:
        """What the delay has beyond `whole_samples`."""
        rest = self.delay - self.whole_samples * self.sample_time
        return rest if rest > _LEAST_LAG * self.sample_time else 0.0


@dataclass(frozen=True, eq=False)
class Sampler:
    """Its memory follows the other wires."""

    address: int
    table: Array
    fresh: Array  # the wires before a run
    measured: slice  # of the wires
    estimated: slice  # the states, then the loads
    _places: dict[str, int]  # where each part of the memory begins
    _known_root: Array  # the covariance's root when the start is given
    _kept: tuple[NativeFunction, ...]  # whose addresses are in the table

    def wires(self, count: int, seed: int) -> Array:
        """For so many runs, each with noise of its own."""
        wires = np.tile(self.fresh, (count, 1))
        wires[:, self._places["draws"]] = np.random.default_rng(seed).integers(2**52, size=count)
        return wires

    def state_shifts(self, wires: Array, n: int) -> Array:
        """δx, (..., n), by which offset removal has moved the target."""
        return wires[..., self._places["shift"] :][..., :n]

    def told(self, wires: Array, x0: Array) -> Array:
        """Fresh wires in which each estimator knows its start."""
        wires, root = wires.copy(), self._places["root"]
        wires[:, self.estimated][:, : x0.shape[1]], wires[:, self._places["lost"]] = x0, 0.0
        wires[:, root : root + self._known_root.size] = self._known_root.ravel()
        return wires


def build_sampler(controller: Controller, world: NativeFunction, deviations: Array, timing: Timing) -> Sampler:
    """`world` gives (y, θ, σ) from the wires, and `deviations` (p,) are those of the noise on y."""
    n, m, p, k = len(controller.states), len(controller.inputs), len(deviations), len(controller.setpoints)
    law, trim = native_law(controller.law), controller(controller.target)
    programs = {"feedback": controller.feedback}
    constants: dict[str, Any] = {
        "centre": controller.target,
        "scale": controller.scale,
        "turns": 2 * np.pi * controller.angles,
        "deviations": deviations,
        "law_table": law.table,
    }
    counts = {"n": n, "m": m, "p": p, "k": k, "size": n, "thetas": world.results - p - k, "law": law.address}
    counts |= {"slots": timing.whole_samples + 1, "ticks_per_sample": 1 + (timing.lag > 0)}
    counts |= {"holds": timing.sample_time > 0}
    if controller.regulation:
        regulation = _retimed(controller.regulation, timing.sample_time / (controller.sample_time or 1.0))
        estimator, removal = regulation.estimator, regulation.removal
        constants |= vars(estimator)
        programs |= {"model": estimator.model, "sensors": estimator.sensors}
        counts |= {name: getattr(estimator, name) for name in ("substeps", "halvings", "passes")}
        counts |= {"estimates": 1, "size": len(estimator.spread)}
        if removal:
            constants |= {name: getattr(removal, name) for name in ("freedom", "sizes", "pace", "trim")}
            constants["box"], programs["balance"] = removal.bounds, removal.balance
            counts["conditions"] = len(removal.balance.results) // (n + m + 1)
    counts["shifts"] = controller.shifts * (n + m)
    if controller.shifts and "balance" not in programs:  # the kernel would call a search that is not there
        return build_sampler(_unshifted(controller), world, deviations, timing)

    natives = {"world": world} | {name: compile_program(program) for name, program in programs.items()}
    size, longest = counts["size"], max(counts["size"], n + m, n + k) + 1
    memory = {
        "q": np.pad(controller.target, (0, size - n)),
        "u": trim,
        "lost": np.ones(1),
        "queue": np.tile(trim, counts["slots"]),
    }
    lengths = {"y": p, "theta": counts["thetas"], "ticks": 1, "draws": 1, "root": size**2, "shift": n + m}
    lengths |= {"sensed": world.results, "change": longest, "seen": longest, "law_workspace": law.workspace_size}
    lengths |= {"first": 2 * longest**2, "second": longest**2}
    lengths["arguments"] = max(program.arguments for program in programs.values())
    lengths["results"] = max(len(program.results) for program in programs.values())
    memory |= {name: np.zeros(length) for name, length in lengths.items()}

    header = np.zeros(1, HEADER)
    table = _packed(header, HEADER.itemsize // 8, {name: constants.get(name, ()) for name in CONSTANTS})
    fresh = _packed(header, world.arguments, {name: memory[name] for name in MEMORY})
    counts |= {"table_size": len(table), "wire_count": len(fresh)}
    for name, value in (counts | {name: native.address for name, native in natives.items()}).items():
        header[name] = value
    table.view(np.int64)[: HEADER.itemsize // 8] = header.view(np.int64)
    fresh[STATES + 2 * n : STATES + 2 * n + m] = trim
    at = {name: int(header[name][0]) for name in MEMORY}
    measured, estimated = slice(at["y"], at["q"]), slice(at["q"], at["u"])
    known_root = np.diag(constants.get("spread", 0.0) * np.where(np.arange(size) < n, KNOWN_START, 1.0))
    return Sampler(sample_address(), table, fresh, measured, estimated, at, known_root, tuple(natives.values()))


def _packed(header: Any, first: int, arrays: dict[str, Any]) -> Array:
    """The arrays end to end after `first` zeros. Where each begins is noted in the header."""
    parts = [np.zeros(first)]
    for name, array in arrays.items():
        header[name] = sum(map(len, parts))
        parts.append(np.ravel(array))
    return np.concatenate(parts, dtype=float)


def _unshifted(controller: Controller) -> Controller:
    no_shift = [0.0] * (len(controller.states) + len(controller.inputs))
    return replace(controller, feedback=controller.feedback.bound(no_shift))


def _retimed(regulation: Regulation, ratio: float) -> Regulation:
    """For samples that are `ratio` times as long: the estimator knows the true time that has passed."""
    estimator, removal, more = regulation.estimator, regulation.removal, math.ceil(ratio)
    estimator = replace(
        estimator,
        step=estimator.step * ratio / more,
        substeps=estimator.substeps * more,
        drift=estimator.drift * math.sqrt(ratio),
    )
    return Regulation(estimator, removal and replace(removal, pace=removal.pace * min(ratio, 1.0)))
