"""The whole loop linearised about a rest: the plant under its hold and its delays, closed by the real step's slopes."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import linalg

from separatrix.engine.basics.arrays import Array, Mask
from separatrix.engine.regulation.actuators import Actuator, actuators_of, at_the_actuators
from separatrix.engine.regulation.differences import Rows, central, one_sided
from separatrix.engine.regulation.linear_loop import LinearLoop, held_plant
from separatrix.engine.regulation.steady_loop import Rest, SteadyLoop
from separatrix.engine.simulation.sampler import Timing

PADE_ORDER, PADE_REACH = 10, 12.0  # its phase is right to a tenth of a degree up to so many radians of lag
_LONGEST_QUEUE = 100  # samples of further delay, each of which is a state. A longer one is approximated.
_MOST_STATES = 800  # whose eigenvalues take a second
_NEUTRAL = 1e-8  # in a sample: the differences cannot tell a slower decay from none
_UNREACHED = 1e-7  # of the plant's largest slope: the same, for what moves a state


class NoMargins(Exception):
    """The loop has no rest, or cannot be linearised there. The message is a sentence that says so."""


@dataclass(frozen=True, eq=False)
class LoopAtRest:
    """The states are the plant's that move, those of its delays, and the controller's, each in its own size."""

    steady: SteadyLoop
    rest: Rest
    at_inputs: LinearLoop
    at_actuators: LinearLoop
    actuators: list[Actuator]
    driven: Array  # (states, k + m): by the set-points, and by loads on the inputs where they reach the plant
    told: Array  # (m, k): the inputs by the set-points, at once
    names: list[str]
    sizes: Array
    approximated_delay: float  # that Padé's approximation stands for, or 0
    unreached: Array  # (states, r): combinations that nothing moves, as a trailer's sideways place where it stands

    @cached_property
    def reached(self) -> LinearLoop:
        """`at_actuators` with the neutral poles of those combinations moved to 0. Its responses stay the same."""
        return replace(self.at_actuators, closed=self.at_actuators.closed - self.unreached @ self.unreached.T)

    @cached_property
    def growth(self) -> int:
        """−1 if every mode that is reached decays, 1 if one grows, and else 0."""
        loop = self.reached
        least = _NEUTRAL / loop.sample_time if loop.sample_time else 0.0
        return int(np.sign(-loop.decay)) * (abs(loop.decay) > least)

    def slopes_of(self, function: Rows) -> tuple[Array, Array]:
        """Of a function of (x, u, set-points): by the loop's states, and by the set-points."""
        by_z, _, by_setpoints = _plant_slopes(self.steady, self.rest, function)[0]
        return np.pad(by_z, ((0, 0), (0, len(self.sizes) - by_z.shape[1]))), by_setpoints


def linearise_at(steady: SteadyLoop, rest: Rest) -> LoopAtRest:
    """Raises NoMargins at a kink."""
    scenario, h, m, moves = steady.scenario, steady.sample_time, steady.m, steady.moves
    (A, B, E), is_kinked = _plant_slopes(steady, rest, lambda rows: steady.rates(rows)[:, moves])
    names = [state.name for state, does in zip(scenario.states, moves, strict=True) if does]
    if is_kinked.any():
        raise NoMargins(
            f"The rate of {names[is_kinked.argmax()]} has a kink or a jump where the loop rests, as at a corner of a "
            "table, so the loop has no single linearisation there. Choose a point beside it."
        )
    is_discrete, delay = bool(scenario.sampled and scenario.sampled.next is not None), steady.conditions.delay
    approximated = delay if delay > _LONGEST_QUEUE * h and not is_discrete else 0.0
    sizes, n, outside = steady.scale[moves], len(A), np.hstack([E, B])
    unreached = linalg.null_space(np.hstack([A, B * steady.input_sizes]).T, rcond=_UNREACHED)
    unreached = unreached if scenario.sampled else unreached[:, :0]  # with a target, a design has refused any
    if approximated:
        A, B = _behind_pade(A, B, approximated, steady.input_sizes)
        outside = np.pad(outside, ((0, len(A) - n), (0, 0)))
        names += [f"{u.name}_delay[{index}]" for u in scenario.inputs for index in range(PADE_ORDER)]
    dead_times = (
        np.multiply(scenario.sampled.delays, scenario.hardware.sample_time or 0) if scenario.sampled else [0] * m
    )
    timing = Timing(h, delay - approximated, tuple(dead_times))
    queues = (timing.whole_samples + (timing.shares > 0)).astype(int)
    by_z, by_memory, by_setpoints, kept = _step_slopes(steady, rest)
    if (count := len(A) + queues.sum() + len(kept)) > _MOST_STATES:
        raise NoMargins(
            f"With its delays the linearised loop has {count:,} states, and margins are found for at most "
            f"{_MOST_STATES}. Shorten the delay, or sample slower."
        )

    # Each signal as a matrix on the loop's states, the pushes on the inputs, the set-points and the loads.
    ends = np.cumsum([len(A), queues.sum(), len(kept), m])
    z, queued, memory, pushes, given = np.vsplit(np.eye(ends[-1] + outside.shape[1]), ends)
    stepped = by_z @ z[:n] + by_memory @ memory + by_setpoints @ given[: E.shape[1]]
    u = steady.input_sizes[:, None] * stepped[:m]

    def held(effect: Array, share: float = 1.0) -> tuple[Array, Array]:
        """The flow over a sample, and the effect of what is held for that last share of it."""
        if h and not is_discrete:
            return held_plant(A, effect, share * h)
        return (np.eye(len(A)) + h * A, share * h * effect) if h else (A, effect)

    flow, effects = held(np.hstack([B, outside]))
    moved, on_their_way = flow @ z + effects[:, m:] @ given, []
    for j, queue in enumerate(np.vsplit(queued, np.cumsum(queues)[:-1])):
        sent = np.vstack([u[j] + pushes[j], steady.input_sizes[j] * queue])  # newest first
        moved += np.outer(effects[:, j], sent[-1])
        if share := timing.shares[j]:
            moved += held(B[:, [j]], 1 - share)[1] * (sent[-2] - sent[-1])
        on_their_way.append(sent[:-1] / steady.input_sizes[j])
        names += [f"{scenario.inputs[j].name}_sent[{index}]" for index in range(len(queue))]
    closed, push, driven = np.hsplit(np.vstack([moved, *on_their_way, stepped[kept]]), ends[2:])
    read, _, told = np.hsplit(u, ends[2:])
    loop = LinearLoop(h, closed, push, read, np.zeros((count, 0)), np.zeros((m, 0)))

    actuators = actuators_of(scenario, np.concatenate([rest.x, rest.u, steady.setpoints]) if scenario.sampled else None)
    places = [None if each.state is None else int(moves[: each.state].sum()) for each in actuators]
    opened = at_the_actuators(loop, A, sizes, places, is_discrete=is_discrete)
    names += [f"controller_{steady.step.names[index]}" for index in kept]
    sizes = np.concatenate([sizes, np.ones(len(A) - n), np.repeat(steady.input_sizes, queues), steady.step.sizes[kept]])
    told, unreached = told[:, : E.shape[1]], np.pad(unreached, ((0, count - n), (0, 0)))
    return LoopAtRest(steady, rest, loop, opened, actuators, driven, told, names, sizes, approximated, unreached)


def _slopes(steady: SteadyLoop, function: Rows, point: Array, sizes: Array, told: int = 0) -> tuple[Array, Array, Mask]:
    """By the point in its sizes, by the set-points in their units, and which results have a kink.

    The point ends in `told` set-points itself. Each set-point is moved only inwards, since the controller clamps it.
    """
    ranges = [*steady.controller.setpoints[:told], *steady.scenario.setpoints]
    low, high = np.reshape([(each.low, each.high) for each in ranges], (-1, 2)).T
    point, free = np.append(point, steady.setpoints), len(point) - told
    inwards = np.where(point[free:] > (low + high) / 2, -0.5, 0.5) * (high - low)
    sides = (one_sided(function, point, np.append(sign * sizes[:free], 0 * low)) for sign in (1, -1))
    slopes, is_kinked = central(*sides)
    slopes += one_sided(function, point, np.append(np.zeros(free), inwards))
    return slopes[:, : free + told], slopes[:, free + told :] / np.abs(inwards[told:]), is_kinked


def _plant_slopes(steady: SteadyLoop, rest: Rest, function: Rows) -> tuple[tuple[Array, Array, Array], Mask]:
    """By the z that move, by u and by the set-points, and which results have a kink."""
    sizes = np.append(steady.scale * steady.moves, steady.input_sizes)
    slopes, by_setpoints, is_kinked = _slopes(steady, function, np.append(rest.x, rest.u), sizes)
    by_z, by_u = np.hsplit(slopes, [steady.n])
    return (by_z[:, steady.moves], by_u / steady.input_sizes, by_setpoints), is_kinked


def _step_slopes(steady: SteadyLoop, rest: Rest) -> tuple[Array, Array, Array, list[int]]:
    """Of the next signals: by z, by the signals that ever reach an input, and by the set-points. Then those signals."""
    steady.step.settle_filter(rest.signals)
    point, sizes = np.append(rest.x, rest.signals), np.append(steady.scale * steady.moves, steady.step.sizes)
    told = len(steady.controller.setpoints)
    slopes, by_setpoints, is_kinked = _slopes(steady, steady.stepped, point, sizes, told)
    if is_kinked.any():
        raise NoMargins(
            "The controller has a kink or a jump where the loop rests, as on the very edge of a limit, so the loop has "
            "no single linearisation there. Choose a point beside it."
        )
    by_z, by_memory = np.hsplit(slopes, [steady.n])
    matters = by_memory[: steady.m].any(axis=0)
    while (more := by_memory[matters].any(axis=0) & ~matters).any():
        matters |= more
    return by_z[:, steady.moves], by_memory[:, matters], by_setpoints, np.flatnonzero(matters).tolist()


def _behind_pade(A: Array, B: Array, delay: float, input_sizes: Array) -> tuple[Array, Array]:
    """The plant with each input delayed. The approximation is a lossless ladder, which stays well conditioned."""
    links = 1 / np.sqrt(4.0 * np.arange(1, PADE_ORDER) ** 2 - 1) / 2
    first = np.eye(PADE_ORDER)[:, :1]
    # With tanh(s/2) as a continued fraction in 1/s, exp(−s) = 1 − first'·(I/s + M)⁻¹·first.
    inverse = np.linalg.inv(np.diag(links, 1) - np.diag(links, -1) + first @ first.T / 2)
    a, b, c, d = -inverse / delay, inverse @ first / delay, first.T @ inverse, 1 - inverse[0, 0]
    lags = linalg.block_diag(*[a] * len(input_sizes))
    into, out_of = np.kron(np.diag(1 / input_sizes), b), np.kron(np.diag(input_sizes), c)
    return np.block([[A, B @ out_of], [np.zeros((len(lags), len(A))), lags]]), np.vstack([d * B, into])
