"""Rates that jump on a surface s(t, x) = 0, as dry friction does at zero speed, with Filippov's solution there.

Where both sides push towards the surface, the state sticks to it. The rates are then f + Σ σ_i g_i, with f the mean of
the two sides and g_i half the jump, and with the σ_i for which each s_i' = 0. It breaks away when |σ_i| reaches 1.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import casadi
import numpy as np
from casadi import SX, if_else

from separatrix.engine.scenario import Scenario
from separatrix.engine.scenario.formulas.kinks import nodes_of
from separatrix.engine.scenario.formulas.symbolic import column_of, evaluator
from separatrix.engine.scenario.sections.replacements import is_of_a_table

_STUCK = 2  # a mode; the others are the side, -1 or 1, and 0 for a state on the surface that takes its formula as typed
_NEAR = 1e-7  # half-ranges from a surface: ten times the error of a step, and nothing beside any real motion
_BREAKS_AWAY = 1 - 1e-9  # of σ. Where one side is neutral, as in Karnopp's band, rounding must not hold the state back.
_RETURNS = 1e-8  # of the jump in s': what brings a state back that has just broken away, so more than the above
_LEAST_PIVOT = 1e-10  # of its diagonal entry: with less, the other surfaces hold this one too
_MOST_SURFACES = 24  # the formulas grow with the cube of their number
_POINTS = 64


class Sticking(NamedTuple):
    formulas: SX
    modes: SX  # a symbol for each surface
    renewed: SX  # their next values, of which at most one differs: Murty's rule, which cannot cycle
    shift: SX  # (n,), which puts the state on each surface that it sticks to


class _Surface(NamedTuple):
    s: SX
    nodes: list[SX]  # the signs and comparisons that switch on it
    below: list[float]  # their values where s < 0
    above: list[float]


def with_sticking(scenario: Scenario, t: SX, formulas: SX) -> Sticking | None:
    """None if nothing can stick.

    The first n formulas are the rates. The others take the same σ, so that a friction is the force that holds.
    """
    x, n = scenario.general.x, len(scenario.states)
    surfaces = _surfaces(scenario, t, formulas)
    switches = [SX.sym("switch", len(each.nodes)) for each in surfaces]
    opened = _with_symbols(formulas, [node for each in surfaces for node in each.nodes], column_of(switches))
    slides = [
        casadi.depends_on(casadi.jtimes(each.s, x, opened[:n]), v) for each, v in zip(surfaces, switches, strict=True)
    ]
    kept = np.flatnonzero(slides)[:_MOST_SURFACES].tolist()
    if not kept:
        return None
    modes, values = SX.sym("mode", len(kept)), [column_of(each.nodes) for each in surfaces]
    is_stuck = modes == _STUCK
    for index, mode in zip(kept, modes.elements(), strict=True):
        below, above = SX(surfaces[index].below), SX(surfaces[index].above)
        on_it = if_else(mode == _STUCK, (below + above) / 2, values[index])
        values[index] = if_else(mode == 1, above, if_else(mode == -1, below, on_it))

    def on_side(index: int, side: Sequence[float]) -> SX:
        return casadi.substitute(
            opened, column_of(switches), column_of([*values[:index], SX(side), *values[index + 1 :]])
        )

    f = base = casadi.substitute(opened, column_of(switches), column_of(values))
    g = SX(formulas.numel(), 0)
    for place, index in enumerate(kept):
        below, above = on_side(index, surfaces[index].below), on_side(index, surfaces[index].above)
        f, g = f + if_else(is_stuck[place], (below + above) / 2 - base, 0), casadi.horzcat(g, (above - below) / 2)

    s = column_of([surfaces[index].s for index in kept])
    normals, drift = casadi.jacobian(s, x), casadi.jacobian(s, t)
    G = casadi.densify(normals @ g[:n, :])
    attracts = casadi.diag(G) < 0
    sigma, impulse = casadi.horzsplit(_solved(G, -casadi.horzcat(normals @ f[:n] + drift, s), is_stuck * attracts))
    shift = SX.zeros(n)
    for place in range(len(kept)):
        f += if_else(is_stuck[place], sigma[place] * g[:, place], 0)
        shift += if_else(is_stuck[place], impulse[place] * g[:n, place], 0)

    returns = (modes == 0) + (modes * (normals @ f[:n] + drift) < _RETURNS * casadi.diag(G))
    when_stuck = if_else(casadi.fabs(sigma) < _BREAKS_AWAY, _STUCK, casadi.sign(sigma))
    on_it = if_else(attracts, if_else(is_stuck, when_stuck, if_else(returns, _STUCK, modes)), 0)
    near = _NEAR * casadi.fabs(normals) @ SX([(state.high - state.low) / 2 for state in scenario.states])
    is_on_it = (casadi.fabs(s) <= near) * (is_stuck + (modes * s <= 0))
    return Sticking(f, modes, _first_change(modes, if_else(is_on_it, on_it, casadi.sign(s))), shift)


def jumps_with(signals: SX, formulas: Iterable[SX]) -> bool:
    nodes = _switches(column_of(list(formulas)), casadi.OP_FLOOR)
    return any(casadi.depends_on(node, signals) for node in nodes)


def _switches(formulas: SX, *others: int) -> list[SX]:
    if not formulas.numel():
        return []
    nodes = nodes_of(column_of(casadi.symvar(formulas)), formulas, casadi.OP_SIGN, casadi.OP_LT, casadi.OP_LE, *others)
    return [node for node in nodes if not is_of_a_table(node)]


def _surfaces(scenario: Scenario, t: SX, formulas: SX) -> list[_Surface]:
    """Those of the states and the time alone. sign(w), w > 0 and step(-2*w) are all on one."""
    draft, symbols = scenario.general, column_of(casadi.symvar(formulas))
    nodes = [
        node
        for node in _switches(formulas)
        if casadi.depends_on(node, draft.x) and not casadi.depends_on(node, casadi.vertcat(draft.u, draft.w))
    ]
    if not nodes:
        return []
    sides = [node.dep(0) if node.is_op(casadi.OP_SIGN) else node.dep(1) - node.dep(0) for node in nodes]
    ranges = {
        x.element_hash(): (each.low, each.high) for x, each in zip(draft.x.elements(), scenario.states, strict=True)
    }
    rng = np.random.default_rng(0)
    points = [
        np.logspace(-6, 9, _POINTS)
        if casadi.is_equal(each, t)
        else rng.uniform(*ranges.get(each.element_hash(), (0, 1)), _POINTS)
        for each in symbols.elements()
    ]
    samples = np.nan_to_num(evaluator(symbols, column_of(sides))(np.transpose(points))[..., 0].T, posinf=0, neginf=0)
    found: list[tuple[np.ndarray, _Surface]] = []
    for node, side, sample in zip(nodes, sides, samples, strict=True):
        largest = sample[np.abs(sample).argmax()] or 1.0
        surface = next((each for known, each in found if np.allclose(known, sample / largest, 1e-12, 1e-14)), None)
        if surface is None:
            found.append((sample / largest, surface := _Surface(side * float(np.sign(largest)), [], [], [])))
        below, above = (-1.0 if node.is_op(casadi.OP_SIGN) else 0.0, 1.0)[:: int(np.sign(largest))]
        surface.nodes.append(node)
        surface.below.append(below)
        surface.above.append(above)
    return [surface for _, surface in found]


def _with_symbols(formulas: SX, nodes: Sequence[SX], symbols: SX) -> SX:
    """With a symbol in the place of each of these parts."""
    new = {node.element_hash(): symbol for node, symbol in zip(nodes, symbols.elements(), strict=True)}
    function = casadi.Function("parts", [column_of(casadi.symvar(formulas))], [formulas])
    for node in function.instructions_sx().elements() if new else ():
        old = [node.dep(index) for index in range(node.n_dep())]
        if node.element_hash() not in new and any(each.element_hash() in new for each in old):
            operands = [new.get(each.element_hash(), each) for each in old]
            new[node.element_hash()] = (SX.unary if len(old) == 1 else SX.binary)(node.op(), *operands)
    return column_of([new.get(each.element_hash(), each) for each in casadi.densify(formulas).elements()])


def _solved(G: SX, right: SX, chosen: SX) -> SX:
    """G X = right in the chosen rows, and X = 0 in the others. −G is like a mass matrix, so no pivot vanishes."""
    k = G.size1()
    rows = [
        if_else(chosen[i], casadi.horzcat(G[i, :], right[i, :]), -SX.eye(k + right.size2())[i, :]) for i in range(k)
    ]
    diagonal = [row[i] for i, row in enumerate(rows)]
    for i in range(k):
        rows[i] = rows[i] / casadi.fmin(rows[i][i], _LEAST_PIVOT * diagonal[i])
        rows = [row if j == i else row - row[i] * rows[i] for j, row in enumerate(rows)]
    return casadi.vertcat(*rows)[:, k:]


def _first_change(old: SX, new: SX) -> SX:
    renewed, is_first = [], SX(1)
    for before, after in zip(old.elements(), new.elements(), strict=True):
        renewed.append(if_else(is_first, after, before))
        is_first = is_first * (before == after)
    return column_of(renewed)
