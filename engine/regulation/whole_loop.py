"""Trying the loop with its estimator, its noise and an unknown start, beside the law that sees the true states."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from casadi import SX

from separatrix.engine.basics.arrays import Array, Mask
from separatrix.engine.basics.settings import BREACH
from separatrix.engine.laws.goal import quantile
from separatrix.engine.manifold.aiming import starts as sampling
from separatrix.engine.regulation.bench import AT_REST, Bench
from separatrix.engine.simulation.resting import Rested
from separatrix.engine.simulation.sampler import Timing, build_sampler
from separatrix.engine.simulation.surroundings import Surroundings
from separatrix.engine.verification.hardware_figures import WholeLoopTrial
from separatrix.engine.verification.trial import SPARE

_STARTS, _STEPS = 300, 1.5e6  # the most runs, and the simulator's steps that they may take in all
_DEVIATIONS = 5  # of the noise's effect on a state, within which it is near its target
LOUDEST = 0.25  # half-ranges: further from the target is not near it, whatever the noise
_MOST_LISTED = 20


class _Runs(NamedTuple):
    held: Mask  # by the law, with exact states
    settled: Mask
    settled_if_told: Mask
    excess: Array
    exact_costs: Array
    costs: Array


def try_whole_loop(bench: Bench, rng: np.random.Generator) -> tuple[WholeLoopTrial, int] | None:
    """With how many of the initial states are lost. None if no start could be tried."""
    model, controller, schedule = bench.model, bench.controller, bench.controller.schedule
    initial = sampling.initial_states(model)
    z = np.vstack([initial, sampling.at_random(model, bench.affordable(_STEPS, _STARTS), rng)])
    names = [each.name for each in controller.setpoints]
    given, s, targets = SX.sym("setpoint", len(names)), np.zeros((len(z), 0)), np.zeros_like(z)
    if schedule:
        s = rng.uniform(schedule.ranges[:, 0], schedule.ranges[:, 1], (len(z), len(names)))
        s[: len(initial)] = schedule.values
        targets = model.scaled(schedule.at(s)[:, len(names) :][:, : model.n])
    setpoints = dict(zip(names, given.elements(), strict=True))
    surroundings = Surroundings(model.scenario, SX.sym("t"), given, schedule, setpoints)
    plant, timing, law = surroundings.plant(), Timing(bench.linear.sample_time), replace(controller, regulation=None)
    whole = build_sampler(controller, surroundings.world(controller), bench.declared_noise, timing)
    exact = build_sampler(law, surroundings.world(law), np.zeros(model.n), timing)
    on_states, on_inputs = bench.linear.jitter(bench.declared_noise)
    # The plant's curvature passes some of one state's jitter on to those that the linear loop spares.
    near = _DEVIATIONS * on_states[: model.n] + on_states[: model.n].max()
    rest = bench.rest(np.clip(near, AT_REST, LOUDEST), np.inf)
    wires = whole.wires(len(z), int(rng.integers(2**32)))

    def part(rows: slice) -> _Runs:
        def run(chosen: Mask, **how: object) -> Rested:
            at = np.arange(len(z))[rows][chosen]
            return bench.run(plant, z[at], rest, given=s[at], targets=targets[at], **how)  # type: ignore[arg-type]

        count = len(z[rows])
        law_runs = run(np.ones(count, dtype=bool), sampler=exact, wires=exact.wires(count, 0))
        held = law_runs.settled & (law_runs.excess <= BREACH)
        runs = run(held, sampler=whole, wires=wires[rows][held])
        lost = held.copy()
        lost[held] = ~runs.settled
        told = whole.told(wires[rows][lost], model.unscaled(z[rows][lost]))
        again = run(lost, sampler=whole, wires=told)
        return _Runs(held, runs.settled, again.settled, runs.excess, law_runs.costs[held], runs.costs)

    if not (parts := bench.in_parts(part, len(z))):
        return None
    runs = _Runs(*map(np.concatenate, zip(*parts, strict=True)))
    if not runs.held.any():
        return None
    lost = np.flatnonzero(runs.held)[~runs.settled]
    # A start at the target costs nothing without noise, and no share of that means anything.
    floor = 0.01 * np.median(np.abs(runs.exact_costs)) + 1e-300
    extra = (100 * (runs.costs - runs.exact_costs) / np.maximum(np.abs(runs.exact_costs), floor))[runs.settled]
    trial = WholeLoopTrial(
        starts=len(runs.settled),
        settled=int(runs.settled.sum()),
        broke_limit=int((runs.excess[runs.settled] > BREACH).sum()),
        broke_far=int((runs.excess[runs.settled] > SPARE).sum()),
        worst_breach=float(runs.excess[runs.settled].max(initial=0.0)),
        need_the_start=int(runs.settled_if_told.sum()),
        median=quantile(extra, 0.5),
        p95=quantile(extra, 0.95),
        input_noise=tuple(on_inputs.tolist()),
        lost_starts=tuple(map(tuple, model.unscaled(z[lost[:_MOST_LISTED]]).tolist())),
    )
    return trial, int((lost < len(initial)).sum())
