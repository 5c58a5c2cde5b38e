"""Newton's method on a whole curve of a symplectic scheme, solved by a Riccati sweep.

The unknowns are `points` (N + 1, s + 1, 2n): for each step k, the node y_k = (z, p) and then its s stages. Written
backward from the next node, each of them satisfies

    points[k, i] = y_{k+1} − h_k Σ_j back[i, j]·F(stage j)

with z_0 given and p_N = P z_N + offset. The sweep carries δp = hessian·δz + shift from the end to the start, which is
well conditioned over any horizon, and leaves the Hessian of V at every node.
"""

from typing import NamedTuple

import numpy as np

from separatrix.engine.basics.arrays import Array
from separatrix.engine.compiled.dense import solve_in_place
from separatrix.engine.compiled.jit import call_native, kernel, section, subkernel
from separatrix.engine.manifold.aiming.mesh import interpolate
from separatrix.engine.manifold.extension.tableaux import Tableau

_ITERATIONS = 20
# Along a curved valley, such as the phase of a swing, a good step raises the residual. So a few short ones may.
_RISKS, _SAFE_LENGTH = 8, 1.0
_SMALLEST_DAMPING = 1 / 20


class System(NamedTuple):
    field: int  # the addresses of the model's functions
    field_jacobian: int
    back: Array  # (2, s + 1, s), for states and for costates
    fractions: Array  # (s + 1,): where in its step each point lies
    P: Array
    costate_size: float  # a typical |p| at one half-range
    decay: float  # of the slowest pole


class Work(NamedTuple):
    residuals: Array  # shaped like `points`, as are the next two
    change: Array
    trial: Array
    weights: Array  # (N + 1, 2), for states and for costates
    slopes: Array  # (s, 2n + 2 + 4n²)
    stage_system: Array  # (2ns, 2ns + n + 1)
    inversion: Array  # (n, 2n)
    responses: Array  # (N, s + 1, 2n, n + 1): δpoints[k] = responses[k]·(δz_{k+1}, 1)
    inverses: Array  # (N, n, n), of dz_k/dz_{k+1}
    laws: Array  # (N + 1, n, n + 1): δp_k = laws[k]·(δz_k, 1)


def backward_coefficients(tableau: Tableau) -> Array:
    return np.array([np.vstack([tableau.b, tableau.b - a]) for a in (tableau.a_state, tableau.a_costate)])


@kernel
def collocate(
    system: System, t: Array, y: Array, times: Array, start: Array, offset: Array, tolerance: float
) -> tuple[int, Array, Array, Array]:
    """The curve on the mesh `times`, from the guess (t, y). Newton stops after a step shorter than `tolerance`.

    Returns a verdict (0: failed, −1: passes a conjugate point, 1: fine), the nodes, their Hessians, and three rows:
    V, the running cost and H.
    """
    nodes, n, stages = len(times), len(start), system.back.shape[2]
    size = 2 * n
    points = np.empty((nodes, stages + 1, size))
    work = Work(
        np.zeros((nodes, stages + 1, size)),
        np.zeros((nodes, stages + 1, size)),
        np.empty((nodes, stages + 1, size)),
        np.empty((nodes, 2)),
        np.empty((stages, size + 2 + size * size)),
        np.empty((stages * size, stages * size + n + 1)),
        np.empty((n, size)),
        np.empty((nodes - 1, stages + 1, size, n + 1)),
        np.empty((nodes - 1, n, n)),
        np.empty((nodes, n, n + 1)),
    )
    for k in range(nodes):
        h = times[k + 1] - times[k] if k + 1 < nodes else 0.0
        for i in range(stages + 1):
            interpolate(t, y, system.decay, times[k] + system.fractions[i] * h, points[k, i])
    verdict = _newton(system, times, points, start, offset, tolerance, work)
    solved, hessians, figures = np.empty((nodes, size)), np.empty((nodes, n, n)), np.empty((3, nodes))
    if verdict:
        _read_out(points, work.laws, solved, hessians)
        _measure(system, times, points, work.slopes[0], figures)
    return verdict, solved, hessians, figures


@section
def _newton(system: System, t: Array, points: Array, start: Array, offset: Array, tolerance: float, work: Work) -> int:
    risks = _RISKS
    for _ in range(_ITERATIONS):
        _weigh(points, system.costate_size, work.weights)
        misfit = _misfit(system, t, points, start, offset, work.residuals, work.slopes, work.weights)
        orientation = _sweep_back(system, t, points, work) if np.isfinite(misfit) else 0
        if orientation == 0:
            return 0
        _sweep_forward(work.residuals[-1, 0], work.responses, work.inverses, work.laws[-1], work.change)
        length = _largest(work.change, work.weights)
        if length < tolerance:
            _advance(points, work.change, 1.0, points)
            return orientation
        damping = 1.0
        while True:
            _advance(points, work.change, damping, work.trial)
            trial_misfit = _misfit(system, t, work.trial, start, offset, work.residuals, work.slopes, work.weights)
            if trial_misfit < misfit:
                break
            if risks and damping * length < _SAFE_LENGTH and np.isfinite(trial_misfit):
                risks -= 1
                break
            damping /= 2
            if damping < _SMALLEST_DAMPING:
                return 0
        _advance(points, work.change, damping, points)
    return 0


@subkernel
def _read_out(points: Array, laws: Array, nodes: Array, hessians: Array) -> None:
    n = laws.shape[1]
    for k in range(len(points)):
        for a in range(n):
            nodes[k, a], nodes[k, n + a] = points[k, 0, a], points[k, 0, n + a]
            for b in range(n):
                hessians[k, a, b] = (laws[k, a, b] + laws[k, b, a]) / 2


@subkernel
def _measure(system: System, t: Array, points: Array, slope: Array, figures: Array) -> None:
    """Writes V, the running cost and H at each node.

    V = (p + Pz/2)'z/3 at the end, which is exact to third order, and grows by the scheme's own quadrature.
    """
    last, n = len(t) - 1, len(system.P)
    value = 0.0
    for i in range(n):
        value += points[last, 0, i] * points[last, 0, n + i] / 3
        for j in range(n):
            value += points[last, 0, i] * system.P[i, j] * points[last, 0, j] / 6
    for k in range(last, -1, -1):
        for j in range(system.back.shape[2] if k < last else 0):
            call_native(system.field, points[k, 1 + j], slope)
            value += (t[k + 1] - t[k]) * system.back[0, 0, j] * slope[2 * n]
        call_native(system.field, points[k, 0], slope)
        figures[0, k], figures[1, k], figures[2, k] = value, slope[2 * n], slope[2 * n + 1]


@subkernel
def _weigh(points: Array, costate_size: float, weights: Array) -> None:
    """Errors count relative to the size of the node."""
    n = points.shape[2] // 2
    for k in range(len(points)):
        state = costate = 0.0
        for i in range(n):
            state = max(state, abs(points[k, 0, i]))
            costate = max(costate, abs(points[k, 0, n + i]))
        weights[k, 0] = 1 / (min(state, 1.0) + 0.1)
        weights[k, 1] = 1 / (costate + 0.1 * costate_size)


@subkernel
def _misfit(
    system: System,
    t: Array,
    points: Array,
    start: Array,
    offset: Array,
    residuals: Array,
    slopes: Array,
    weights: Array,
) -> float:
    """Writes the residuals, with the boundary conditions' in the last row, and returns their weighted square."""
    last, n, stages = len(t) - 1, len(start), system.back.shape[2]
    back, total = system.back, 0.0
    for k in range(last):
        h = t[k + 1] - t[k]
        for j in range(stages):
            call_native(system.field, points[k, 1 + j], slopes[j])
        for i in range(stages + 1):
            for a in range(2 * n):
                half = 0 if a < n else 1
                residual = points[k + 1, 0, a] - points[k, i, a]
                for j in range(stages):
                    residual -= h * back[half, i, j] * slopes[j, a]
                residuals[k, i, a] = residual
                total += (residual * weights[k, half]) ** 2
    for a in range(n):
        at_end = offset[a] - points[last, 0, n + a]
        for b in range(n):
            at_end += system.P[a, b] * points[last, 0, b]
        residuals[last, 0, a], residuals[last, 0, n + a] = start[a] - points[0, 0, a], at_end
        total += (residuals[last, 0, a] * weights[0, 0]) ** 2 + (at_end * weights[last, 1]) ** 2
    return total


@section
def _sweep_back(system: System, t: Array, points: Array, work: Work) -> int:
    last, n = len(t) - 1, len(system.P)
    for a in range(n):
        for b in range(n):
            work.laws[last, a, b] = system.P[a, b]
        work.laws[last, a, n] = work.residuals[last, 0, n + a]
    orientation = 1
    for k in range(last - 1, -1, -1):
        for j in range(len(work.slopes)):
            call_native(system.field_jacobian, points[k, 1 + j], work.slopes[j])
        h, response = t[k + 1] - t[k], work.responses[k]
        _seed_response(work.laws[k + 1], work.residuals[k], response)
        if not _respond(system.back, h, work.slopes, work.stage_system, response):
            return 0
        sign = _carry_law(response[0], work.inversion, work.inverses[k], work.laws[k])
        if sign == 0:
            return 0
        orientation = min(orientation, sign)
    return orientation


@subkernel
def _seed_response(law: Array, residuals: Array, response: Array) -> None:
    """δy_{k+1} + residual, for the node and each stage, as a function of (δz_{k+1}, 1)."""
    n = len(law)
    for i in range(len(response)):
        for a in range(n):
            for b in range(n + 1):
                response[i, a, b] = 1.0 if a == b else 0.0
                response[i, n + a, b] = law[a, b]
            response[i, a, n] += residuals[i, a]
            response[i, n + a, n] += residuals[i, n + a]


@subkernel
def _respond(back: Array, h: float, slopes: Array, matrix: Array, response: Array) -> bool:
    """Solve δpoint_i + h Σ_j back[i, j]·DF_j·δstage_j = seed_i: first the stages, then the node."""
    stages, size, columns = len(slopes), response.shape[1], response.shape[2]
    unknowns = stages * size
    for i in range(stages):
        for a in range(size):
            row = matrix[i * size + a]
            for j in range(stages):
                factor = h * back[0 if 2 * a < size else 1, 1 + i, j]
                block, derivative = row[j * size :], slopes[j, size + 2 + a * size :]
                for b in range(size):
                    block[b] = factor * derivative[b]
            row[i * size + a] += 1.0
            seed = row[unknowns:]
            for c in range(columns):
                seed[c] = response[1 + i, a, c]
    if solve_in_place(matrix, unknowns, columns) == 0:
        return False
    for j in range(stages):
        for b in range(size):
            solved = matrix[j * size + b, unknowns:]
            for c in range(columns):
                response[1 + j, b, c] = solved[c]
            for a in range(size):
                factor = h * back[0, 0, j] * slopes[j, size + 2 + a * size + b]
                if factor != 0.0:
                    for c in range(columns):
                        response[0, a, c] -= factor * solved[c]
    return True


@subkernel
def _carry_law(node: Array, inversion: Array, inverse: Array, law: Array) -> int:
    """From δz_k = X·δz_{k+1} + x and δp_k = Λ·δz_{k+1} + λ to δp_k = ΛX⁻¹(δz_k − x) + λ. Returns the sign of det X."""
    n = len(law)
    for a in range(n):
        for b in range(n):
            inversion[a, b], inversion[a, n + b] = node[a, b], 1.0 if a == b else 0.0
    sign = solve_in_place(inversion, n, n)
    for a in range(n):
        law[a, n] = node[n + a, n]
        for b in range(n):
            inverse[a, b] = inversion[a, n + b]
            entry = 0.0
            for c in range(n):
                entry += node[n + a, c] * inversion[c, n + b]
            law[a, b] = entry
            law[a, n] -= entry * node[b, n]
    return sign


@subkernel
def _sweep_forward(at_start: Array, responses: Array, inverses: Array, last_law: Array, change: Array) -> None:
    last, n = len(responses), len(last_law)
    for a in range(n):
        change[0, 0, a] = at_start[a]
    for k in range(last):
        for a in range(n):
            total = 0.0
            for b in range(n):
                total += inverses[k, a, b] * (change[k, 0, b] - responses[k, 0, b, n])
            change[k + 1, 0, a] = total
        for i in range(change.shape[1]):
            for a in range(n if i == 0 else 0, 2 * n):
                total = responses[k, i, a, n]
                for b in range(n):
                    total += responses[k, i, a, b] * change[k + 1, 0, b]
                change[k, i, a] = total
    for a in range(n):
        total = last_law[a, n]
        for b in range(n):
            total += last_law[a, b] * change[last, 0, b]
        change[last, 0, n + a] = total


@subkernel
def _largest(change: Array, weights: Array) -> float:
    largest, n = 0.0, change.shape[2] // 2
    for k in range(len(change)):
        for a in range(2 * n):
            size = abs(change[k, 0, a]) * weights[k, 0 if a < n else 1]
            if not size <= largest:
                largest = size if np.isfinite(size) else np.inf
    return largest


@subkernel
def _advance(points: Array, change: Array, damping: float, moved: Array) -> None:
    for k in range(len(points)):
        for i in range(points.shape[1]):
            for a in range(points.shape[2]):
                moved[k, i, a] = points[k, i, a] + damping * change[k, i, a]
