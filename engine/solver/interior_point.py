"""Solving the problem in `problem`: Newton's method with a falling barrier and a filter line search.

The outline is IPOPT's (Wächter and Biegler, 2006). The step comes from `sweep`, so its cost grows only linearly with
the nodes, and where the problem is not convex its Hessian is blended with a convex one.
"""

import numpy as np

from separatrix.engine.basics.arrays import Array, Indices
from separatrix.engine.compiled.dense import solve_in_place
from separatrix.engine.compiled.jit import call_native, kernel, section, subkernel
from separatrix.engine.compiled.turns import await_turn, give_turn
from separatrix.engine.solver.barrier import centre, penalty
from separatrix.engine.solver.conversion import begin, read_out, record_efforts
from separatrix.engine.solver.outcomes import Solved
from separatrix.engine.solver.problem import (
    MULTIPLIER,
    OVERRUN,
    SLACK,
    Ends,
    Iterate,
    Precision,
    Stages,
    is_held,
    new_iterate,
)
from separatrix.engine.solver.sweep import (
    Sweep,
    build_subnode_system,
    follow_limits,
    new_sweep,
    respond,
    sweep_back,
    sweep_forward,
)

_EXACTNESS = (1.0, 0.85, 0.6, 0.25, 0.0)  # shares of the true Hessian, tried in turn; the last is always convex
_LONGEST_MOVE = 2.0  # in units of the curve's size: no linearisation is trusted further
_SHORTEST_STRIDE = 1e-3  # of the stride first tried
_JAMMED, _MEMORY = 0.025, 4  # a mean stride over about so many iterations, from which a curve seldom recovers
_BLOCKED, _WIDEST = 0.2, 0.3  # below this mean stride the limits block, so the barrier widens, up to the second
_BARRIER_FALL = 0.1  # once a step is nearly whole and no longer than:
_CENTRED = 0.3
_STILL = 1e-7  # of the curve's size: the cost changes by the square of such a move, which is lost in rounding


@kernel
def minimise(
    stages: Stages, t: Array, y: Array, efforts: Array, times: Array, ends: Ends, precision: Precision, turn: Indices
) -> tuple[Solved, Array, Array, Array, Array, float]:
    """The curve on the mesh `times`, from the guess (t, y, efforts).

    Returns how it ended, the nodes, the efforts, the Hessians, the figures and the count of sweeps.
    """
    give_turn(turn)
    steps, subnodes, n = len(times) - 1, stages.tableau.shape[1], len(ends.start)
    inputs, limits = len(stages.gain), len(ends.margins)
    iterate, change, trial = (
        new_iterate(steps, subnodes, n, inputs, limits),
        new_iterate(steps, subnodes, n, inputs, limits),
        new_iterate(steps, subnodes, n, inputs, limits),
    )
    sweep, scratch = new_sweep(steps, subnodes, n, inputs, limits), np.zeros(2 * n + inputs + limits + 2)
    for a in range(inputs):
        for b in range(n):
            sweep.gains[0, a, b] = stages.gain[a, b]
    begin(stages, t, y, efforts, times, iterate, scratch)
    rejected = np.empty((precision.iterations + 1, 2))
    solved = _iterate(stages, ends, times, precision, iterate, change, trial, sweep, scratch, rejected)
    hessians, figures = np.empty((steps + 1, n, n)), np.empty((4, steps + 1))
    efforts = np.empty((steps * subnodes, 1 + inputs + limits))
    if solved == Solved.YES:
        record_efforts(stages.tableau, times, iterate, efforts)
        read_out(stages, ends, times, iterate, sweep, scratch, hessians, figures)
    await_turn(turn)
    return solved, iterate.nodes, efforts, hessians, figures, sweep.done[0]


@section
def _iterate(
    stages: Stages,
    ends: Ends,
    t: Array,
    precision: Precision,
    iterate: Iterate,
    change: Iterate,
    trial: Iterate,
    sweep: Sweep,
    scratch: Array,
    rejected: Array,
) -> Solved:
    """`rejected` is the filter: pairs of misfit and cost that no later iterate may be worse than in both."""
    share = precision.first_barrier if len(ends.margins) else precision.last_barrier
    barrier, pace, entries, level, widenings, retries = 0.0, 1.0, 0, 0, 0, 0
    for iteration in range(1, precision.iterations + 1):
        unit = 0.0
        if len(ends.margins) and (iteration == 1 or (pace < _BLOCKED and share < _WIDEST and widenings < 2)):
            if iteration > 1:
                share, widenings, pace, entries = min(share / _BARRIER_FALL**2, _WIDEST), widenings + 1, 1.0, 0
            unit = _cost_unit(stages, ends, t, iterate, sweep)
            barrier = share * unit
        if not _linearise(stages, ends, t, iterate, sweep, scratch, barrier, unit):
            return Solved.SINGULAR_STAGE if _is_finite(sweep) else Solved.NOT_FINITE
        level = max(level - 1, 0)
        while not sweep_back(stages, ends, t, iterate, barrier, _EXACTNESS[level], sweep):
            level += 1
            if level == len(_EXACTNESS):
                return Solved.NOT_CONVEX if _is_finite(sweep) else Solved.NOT_FINITE
        sweep_forward(stages, t, ends.start, iterate, sweep, change)
        stride, dual_stride = follow_limits(stages.tableau, ends.prices, t, barrier, iterate, sweep, change)
        move, length = _lengths(iterate.nodes, change.nodes, stages.costate_size)
        if not np.isfinite(length):
            return Solved.NOT_FINITE
        if length < precision.step and share <= precision.last_barrier and stride > 0.9:
            _advance(iterate, change, stride, dual_stride, iterate)
            # A short step with a blended Hessian proves less, so it takes a few. Symmetry can hold a curve on a saddle.
            retries, is_exact, level = retries + 1, level == 0, 0
            if is_exact or retries >= precision.retries:
                return Solved.YES if is_exact or not stages.disturbances else Solved.SADDLE
            continue

        misfit, cost = _merit(stages, ends, t, iterate, barrier, sweep.values, sweep.end, False)
        if entries == 0:
            rejected[0, 0], rejected[0, 1], entries = 10 * misfit + _LONGEST_MOVE, -np.inf, 1
        rejected[entries, 0], rejected[entries, 1] = (1 - 1e-5) * misfit, cost
        stride = min(stride, _LONGEST_MOVE / move)
        shortest = _SHORTEST_STRIDE * stride
        while True:
            _advance(iterate, change, stride, dual_stride, trial)
            trial_misfit, trial_cost = _merit(stages, ends, t, trial, barrier, sweep.values, sweep.end, True)
            # A saddle has no cost to descend on, and nor has a step that changes only the costates.
            free = stages.disturbances > 0 or move < _STILL or stride * length < precision.step
            if np.isfinite(trial_misfit + trial_cost) and (
                free or _passes(rejected, entries + 1, trial_misfit, trial_cost)
            ):
                break
            stride /= 2
            if stride < shortest:
                return Solved.NO_DESCENT
        pace += (stride - pace) / _MEMORY
        if pace < _JAMMED:
            return Solved.JAMMED
        entries += not trial_cost < cost
        _advance(iterate, change, stride, dual_stride, iterate)
        if share > precision.last_barrier and stride > 0.7 and move < _CENTRED:
            share = max(share * (_BARRIER_FALL if move > _CENTRED**3 else _BARRIER_FALL**2), precision.last_barrier)
            barrier, entries = share * _cost_unit(stages, ends, t, iterate, sweep), 0
    return Solved.TOO_MANY_ITERATIONS


@subkernel
def _is_finite(sweep: Sweep) -> bool:
    total = 0.0
    for entry in sweep.slopes.flat:
        total += entry
    return bool(np.isfinite(total))


@subkernel
def _cost_unit(stages: Stages, ends: Ends, t: Array, iterate: Iterate, sweep: Sweep) -> float:
    """The cost for each subnode. It is the curve's, but a guess at rest needs a scale too.

    So it is at least LQR's from where the guess begins. LQR's from the target can be a hundred times a swing-up's.
    """
    steps, subnodes, _ = iterate.subnodes.shape
    n, cost, least = len(ends.start), 0.0, 1e-12 * stages.costate_size
    for k in range(steps):
        for j in range(subnodes):
            call_native(stages.values, iterate.subnodes[k, j], sweep.values[k, j])
            cost += (t[k + 1] - t[k]) * stages.tableau[subnodes, j] * abs(sweep.values[k, j, n])
    for a in range(n):
        for b in range(n):
            gaps = (ends.start[a] - iterate.nodes[0, a]) * (ends.start[b] - iterate.nodes[0, b])
            least += ends.terminal[a, b] * gaps / 2
    return float(max(max(cost, least) / (steps * subnodes), stages.least_cost))


@subkernel
def _linearise(
    stages: Stages, ends: Ends, t: Array, iterate: Iterate, sweep: Sweep, arguments: Array, barrier: float, unit: float
) -> bool:
    """The derivatives at every subnode, and each step's responses. Given a `unit` of cost, it starts the limits too."""
    steps, subnodes, width = iterate.subnodes.shape
    n, count = len(ends.start), len(ends.margins)
    for k in range(steps):
        h = t[k + 1] - t[k]
        for j in range(subnodes):
            weight, found, limits = h * stages.tableau[subnodes, j], sweep.values[k, j], iterate.limits[k, j]
            for a in range(width):
                arguments[a] = iterate.subnodes[k, j, a]
            for a in range(n):
                arguments[width + a] = iterate.costates[k, j, a]
            for r in range(count):
                arguments[width + n + r] = limits[r, MULTIPLIER] / weight
            call_native(stages.values, arguments, found)
            call_native(stages.derivatives, arguments, sweep.slopes[k, j])
            for r in range(count):
                found[n + 1 + r] += ends.margins[r]
                if unit > 0:
                    multiplier = limits[r, MULTIPLIER] or weight * _pressure(
                        sweep.slopes[k, j], iterate.costates[k, j], r
                    )
                    centre(
                        limits[r],
                        found[n + 1 + r],
                        multiplier if found[n + 1 + r] > -0.05 else 0.0,
                        weight * ends.prices[r],
                        barrier,
                        unit,
                    )
        values, slopes, matrix = sweep.values[k], sweep.slopes[k], sweep.subnode_systems[k]
        held = is_held(stages, h)
        gain = sweep.gains[int(held)]
        build_subnode_system(
            stages.tableau, gain, h, held, iterate.nodes[k], iterate.subnodes[k], values, slopes, matrix
        )
        if solve_in_place(matrix, subnodes * n, matrix.shape[1] - subnodes * n) == 0:
            return False
        respond(
            stages.tableau[subnodes],
            gain,
            h,
            held,
            iterate.nodes[k:],
            values,
            slopes,
            matrix,
            sweep.responses[k],
            sweep.weighted[k],
        )
    return True


@subkernel
def _pressure(slopes: Array, costate: Array, row: int) -> float:
    """How hard H pushes the inputs against one limit: the multiplier that would balance it."""
    n, along, square = len(costate), 0.0, 1e-300
    for b in range(n, slopes.shape[1]):
        gradient = slopes[n, b]
        for a in range(n):
            gradient += costate[a] * slopes[a, b]
        along -= gradient * slopes[n + 1 + row, b]
        square += slopes[n + 1 + row, b] ** 2
    return max(along / square, 0.0)


@subkernel
def _merit(
    stages: Stages, ends: Ends, t: Array, iterate: Iterate, barrier: float, values: Array, end: Array, evaluate: bool
) -> tuple[float, float]:
    """The sum of the equations' residuals, and the cost with the limits' penalties."""
    steps, subnodes, _ = iterate.subnodes.shape
    n, z, tableau = len(ends.start), iterate.nodes, stages.tableau
    misfit = cost = 0.0
    for k in range(steps):
        h = t[k + 1] - t[k]
        for j in range(subnodes):
            weight = h * tableau[subnodes, j]
            if evaluate:
                call_native(stages.values, iterate.subnodes[k, j], values[k, j])
            cost += weight * values[k, j, n]
            for r in range(len(ends.margins)):
                excess, limit = (
                    values[k, j, n + 1 + r] + (ends.margins[r] if evaluate else 0.0),
                    iterate.limits[k, j, r],
                )
                misfit += abs(excess + limit[SLACK] - limit[OVERRUN]) / steps
                cost += penalty(limit, excess, stages.excesses[r], weight * ends.prices[r], barrier)
        for i in range(subnodes + 1):
            for a in range(n):
                residual = z[k, a] - (iterate.subnodes[k, i, a] if i < subnodes else z[k + 1, a])
                for j in range(subnodes):
                    residual += h * tableau[i, j] * values[k, j, a]
                misfit += abs(residual)
    if ends.cost:
        call_native(ends.cost, z[steps], end)
        cost += end[0]
    for a in range(n):
        misfit += (subnodes + 1) * abs(ends.start[a] - z[0, a])
        cost += ends.offset[a] * z[steps, a]
        for b in range(n):
            cost += z[steps, a] * ends.terminal[a, b] * z[steps, b] / 2
    return misfit, cost


@subkernel
def _passes(rejected: Array, entries: int, misfit: float, cost: float) -> bool:
    for entry in range(entries):  # noqa: SIM110 (numba has no generators)
        if misfit >= rejected[entry, 0] and cost >= rejected[entry, 1]:
            return False
    return True


@subkernel
def _lengths(nodes: Array, change: Array, costate_size: float) -> tuple[float, float]:
    """How far a step moves the states for the curve's size, and how far it moves any node for that node's size."""
    n = nodes.shape[1] // 2
    move, size, length = 1e-300, 1.0, 0.0
    for k in range(len(nodes)):
        state = costate = state_change = costate_change = 0.0
        for a in range(n):
            state, costate = max(state, abs(nodes[k, a])), max(costate, abs(nodes[k, n + a]))
            state_change, costate_change = (
                max(state_change, abs(change[k, a])),
                max(costate_change, abs(change[k, n + a])),
            )
            if not np.isfinite(change[k, a] + change[k, n + a]):
                return np.inf, np.inf
        move, size = max(move, state_change), max(size, state)
        length = max(length, state_change / (state + 0.1), costate_change / (costate + 0.1 * costate_size))
    return move / size, length


@subkernel
def _advance(iterate: Iterate, change: Iterate, stride: float, dual_stride: float, moved: Iterate) -> None:
    for k in range(len(iterate.nodes)):
        for a in range(iterate.nodes.shape[1]):
            moved.nodes[k, a] = iterate.nodes[k, a] + stride * change.nodes[k, a]
    steps, subnodes, width = iterate.subnodes.shape
    for k in range(steps):
        for j in range(subnodes):
            for a in range(width):
                moved.subnodes[k, j, a] = iterate.subnodes[k, j, a] + stride * change.subnodes[k, j, a]
            for a in range(iterate.costates.shape[2]):
                moved.costates[k, j, a] = iterate.costates[k, j, a] + stride * change.costates[k, j, a]
            for r in range(iterate.limits.shape[2]):
                for part in range(3):
                    share = dual_stride if part == MULTIPLIER else stride
                    moved.limits[k, j, r, part] = iterate.limits[k, j, r, part] + share * change.limits[k, j, r, part]
