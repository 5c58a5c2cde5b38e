"""How fast a continuous law must run: from the held linear loop, and then by runs from the hardest starts."""

import math
from itertools import islice

import numpy as np

from separatrix.engine.basics.arrays import Array
from separatrix.engine.basics.discrete import round_numbers_below
from separatrix.engine.manifold.aiming import starts as sampling
from separatrix.engine.manifold.riccati import solve_lyapunov
from separatrix.engine.manifold.riccati.sampled import over_one_sample, paid_under
from separatrix.engine.regulation.bench import AT_REST, Bench, is_linear_loop
from separatrix.engine.regulation.linear_loop import held_plant
from separatrix.engine.simulation import Loop, Outcome
from separatrix.engine.simulation.resting import ROUGH_TOLERANCE
from separatrix.engine.verification.hardware_figures import RateNeeded

_LINEAR_EXTRA, _HARD_EXTRA = 0.01, 0.03  # of the cost: near the target, and of the hard starts together
_CANDIDATES, _HARDEST = 32, 8  # starts that are drawn, and the dearest of them that are tried with the input held
_STEPS = 1e5  # of the simulator, for one set of runs
_MOST_SAMPLE_TIMES = 7  # round ones, which span a factor of a hundred
_SLOWEST = 30  # time constants of the slowest pole; a loop that bears this sample time bears any


def rate_needed(bench: Bench, rng: np.random.Generator) -> RateNeeded:
    unstable_from = _unstable_from(bench)
    longest = min(unstable_from, 1 / bench.linear.decay)
    sample_times = round_numbers_below(longest)
    first = next((each for each in islice(sample_times, 30) if _extra_cost(bench, each) <= _LINEAR_EXTRA), longest)
    found = RateNeeded(first, unstable_from, 0, 0)
    if is_linear_loop(bench.model, bench.controller):
        return found
    x, costs = _hard_starts(bench, rng)
    for sample_time in islice(round_numbers_below(1.01 * first), _MOST_SAMPLE_TIMES):
        tried = min(len(x), bench.affordable(_STEPS, len(x), sample_time))
        if not tried:
            break
        held_costs = _costs(bench, x[:tried], sample_time)
        found = RateNeeded(sample_time, unstable_from, tried, int(np.isfinite(held_costs).sum()))
        if held_costs.sum() <= costs[:tried].sum() + _HARD_EXTRA * np.abs(costs[:tried]).sum():
            break
    return found


def _unstable_from(bench: Bench) -> float:
    model, linear = bench.model, bench.linear

    def is_stable(sample_time: float) -> bool:
        flow, effect = held_plant(model.A, model.G[:, : model.m], sample_time)
        closed = flow + effect @ linear.read
        return bool(np.isfinite(closed).all() and np.abs(np.linalg.eigvals(closed)).max() < 1)

    # A lightly damped mode can turn unstable well before a sample is a radian of it.
    stable = 0.25 * float((-linear.poles.real / np.abs(linear.poles) ** 2).min())
    while is_stable(1.5 * stable):
        stable *= 1.5
        if stable > _SLOWEST / linear.decay:
            return math.inf
    unstable = 1.5 * stable
    for _ in range(6):
        middle = (stable + unstable) / 2
        stable, unstable = (middle, unstable) if is_stable(middle) else (stable, middle)
    return stable


def _extra_cost(bench: Bench, sample_time: float) -> float:
    """Of the held linear loop, as a share of the continuous one's, over starts in all directions."""
    model, linear = bench.model, bench.linear
    weights = model.undisturbed_weights
    both = np.vstack([np.eye(model.n), linear.read])
    paid = paid_under(*over_one_sample(model, sample_time), -linear.read)
    if paid is None:
        return math.inf
    return float(np.trace(paid) / np.trace(solve_lyapunov(linear.closed.T, -both.T @ weights @ both)) - 1)


def _hard_starts(bench: Bench, rng: np.random.Generator) -> tuple[Array, Array]:
    """The initial states and the dearest of some others, where the continuous law holds them; and their costs."""
    model, initial = bench.model, sampling.initial_states(bench.model)
    others = sampling.for_training(model, bench.affordable(_STEPS, _CANDIDATES), rng)
    x = model.unscaled(np.vstack([initial, others]) if len(others) else others)
    costs = _costs(bench, x, None)
    order = np.lexsort([-costs, np.arange(len(x)) >= len(initial)])
    order = order[np.isfinite(costs[order])][: len(initial) + _HARDEST]
    return x[order], costs[order]


def _costs(bench: Bench, x: Array, sample_time: float | None) -> Array:
    loop = Loop(bench.model.scenario, bench.controller, bench.duration, sample_time)
    endings = loop.endings(x, tolerance=ROUGH_TOLERANCE / 10, settle=10 * AT_REST, monitor=bench.monitor)
    return np.where([outcome is Outcome.SETTLED for outcome in endings.outcomes], endings.costs, np.inf)
