"""Where a loop is opened for its margins: at each input, or at the state that a rate limit has made of one."""

from dataclasses import replace
from typing import NamedTuple

import casadi
import numpy as np

from separatrix.engine.basics.arrays import Array, Mask
from separatrix.engine.regulation.linear_loop import LinearLoop, held_plant
from separatrix.engine.scenario import Scenario
from separatrix.engine.scenario.formulas.symbolic import evaluator, pattern_of

_NEARBY = 0.1  # half-ranges from the rest
_VANISHING = 1e-4  # of a slope nearby: more than the error of a rest leaves of one that is 0 there


class Actuator(NamedTuple):
    input: str
    name: str  # the input's, or that of the state whose rate the input is
    state: int | None = None


def actuators_of(scenario: Scenario, rest: Array | None = None) -> list[Actuator]:
    """One for each input. `rest` is (x, u, set-points), where that is not the target.

    The equations cannot always tell, so an input may be declared the actuator. Otherwise that is a state if:

    - the input is that state's whole rate, and is in no other rate;
    - the state or the input has a limit, or there would be no rate limit to model;
    - at the rest, the state drives one that some rate depends on. A double integrator's speed and a heading do not,
      nor does a vehicle's speed along its path;
    - it has limits of its own if it is plus or minus another state's whole rate, as a speed is.
    """
    draft, n = scenario.general, len(scenario.states)
    slopes = casadi.jacobian(draft.rates, casadi.vertcat(draft.x, draft.u))
    reads, h = pattern_of(slopes), scenario.hardware.sample_time or 1.0
    acts = reads & ~_vanishing(scenario, slopes, rest)
    ones = [1.0, 1 / h] if scenario.sampled and scenario.sampled.next is not None else [1.0]

    def is_rate_of(state: int, signal: int) -> bool:
        slope = slopes[state, signal]
        return bool(
            reads[state].sum() == 1 and slope.is_constant() and np.isclose(abs(float(slope)), ones, atol=0).any()
        )

    def is_actuator(state: int, j: int) -> bool:
        has_limits, u = np.isfinite(scenario.states[state].limits).any(), scenario.inputs[j]
        driven = np.flatnonzero(acts[:, state]).tolist()
        is_speed = any(is_rate_of(other, state) for other in driven)
        is_limited = has_limits or (np.isfinite([u.low, u.high]).any() and not is_speed)
        return bool(is_limited and is_rate_of(state, n + j) and reads[:, driven].any())

    found = []
    for j, u in enumerate(scenario.inputs):
        moved = np.flatnonzero(reads[:, n + j]).tolist()
        state = moved[0] if len(moved) == 1 and not u.is_actuator and is_actuator(moved[0], j) else None
        found.append(Actuator(u.name, u.name if state is None else scenario.states[state].name, state))
    return found


def _vanishing(scenario: Scenario, slopes: casadi.SX, rest: Array | None) -> Mask:
    draft, targets = scenario.general, list(scenario.targets.values())
    at = np.array([*targets, *(each.value for each in scenario.setpoints)]) if rest is None else rest
    at = np.concatenate([at, targets, np.zeros(draft.w.numel())])
    sizes = [(each.high - each.low) / 2 for each in scenario.general.signals]
    step = _NEARBY * np.nan_to_num(sizes, posinf=1.0) * np.random.default_rng(0).uniform(0.5, 1, len(sizes))
    evaluate = evaluator(casadi.vertcat(draft.x, draft.u, draft.s, draft.targets, draft.w), slopes)
    there, nearby = np.abs(evaluate(np.array([at, at + np.pad(step, (0, len(at) - len(step)))])))
    return np.asarray(there < _VANISHING * nearby)


def at_the_actuators(
    loop: LinearLoop, A: Array, scale: Array, states: list[int | None], *, is_discrete: bool = False
) -> LinearLoop:
    """With `push` and `read` moved from each input to its place in `states`, unless that is None.

    A is the plant's, in z, and leads the loop's states. The push is on what the other rates take for that state: its
    own integrator and its sensor are the controller's side. Between samples such a state is a ramp, and so is the push.
    """
    push, read, h, n = loop.push.copy(), loop.read.copy(), loop.sample_time, len(A)
    for j, state in enumerate(states):
        if state is None:
            continue
        effect, read[j], push[:, j] = A[:, state] / scale[state], 0.0, 0.0
        read[j, state] = scale[state]
        if not h or is_discrete:
            push[:n, j] = effect * (h or 1.0)
            continue
        flow, of_a_rate = held_plant(np.pad(np.column_stack([A, effect]), ((0, 1), (0, 0))), np.eye(n + 1)[:, n:], h)
        # The share of the next sample's push is taken into the state, as for any first-order hold.
        of_the_next = of_a_rate[:n, 0] / h
        push[:n, j] = flow[:n, n] - of_the_next
        push[:, j] += loop.closed[:, :n] @ of_the_next
    return replace(loop, push=push, read=read)
