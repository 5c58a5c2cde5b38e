"""The [unknowns] section: equations M a = f that are linear in the names a, solved into formulas.

A formula cannot choose its pivots as it goes, so each way of solving below divides only by what is nonzero wherever
M is regular.
"""

import re
from collections.abc import Mapping, Sequence

import casadi as ca
import numpy as np

from separatrix.engine.basics.arrays import Array, Mask
from separatrix.engine.scenario.formulas.formula import Scope
from separatrix.engine.scenario.formulas.symbolic import evaluator, linked_groups, pattern_of
from separatrix.engine.scenario.text.entries import Entry
from separatrix.engine.scenario.wording import quoted

_EQUALS = re.compile(r"(?<![<>=])==?(?![<>=])")
_ROUNDING = 1e-9

Rows = list[list[ca.SX]]  # of [M f]


def read_unknowns(
    entries: Mapping[str, Entry], scope: Scope, a: ca.SX, others: ca.SX, samples: Array
) -> tuple[ca.SX, ca.SX]:
    """The formulas for the symbols `a`, and M. `samples` are values of all `others` that M and f may hold."""
    residuals = ca.vertcat(*(_residual(entry, scope) for entry in entries.values()))
    M, at_zero = ca.substitute([ca.jacobian(residuals, a), residuals], [a], [ca.SX.zeros(a.shape)])
    _check_linear(entries, residuals, at_zero + M @ a, a, others, samples)
    for index, (name, entry) in enumerate(entries.items()):
        if M[index, :].is_zero():
            entry.refuse("This equation contains none of the unknowns. A plain formula belongs under [definitions].")
        if M[:, index].is_zero():
            entry.refuse(f"{quoted(name)} is in none of the equations, so nothing fixes its value. Use or remove it.")
    matrices = evaluator(others, M)(samples)
    # Solving unrelated parts together would make each seem to depend on the states of the others.
    solution = ca.SX(a.shape[0], 1)
    for equations, names in _independent_parts(pattern_of(M)):
        rows = [[*(ca.densify(M[i, j]) for j in names), -at_zero[i]] for i in equations]
        for j, value in zip(names, _solved(rows, matrices[:, equations][:, :, names]), strict=True):
            solution[j] = value
    return solution, M


def _residual(entry: Entry, scope: Scope) -> ca.SX:
    signs = list(_EQUALS.finditer(entry.value)) if isinstance(entry.value, str) else []
    if len(signs) != 1:
        entry.expect('one equation in quotes, with one equals sign, such as "m*a = force"')
    left, right = entry.value[: signs[0].start()], entry.value[signs[0].end() :]
    # The padding keeps the columns in a refusal true.
    residual = scope.compile(left, entry.key) - scope.compile(right.rjust(len(entry.value)), entry.key)
    return entry.without_change(residual, scope)


def _check_linear(
    entries: Mapping[str, Entry], residuals: ca.SX, linear: ca.SX, a: ca.SX, others: ca.SX, samples: Array
) -> None:
    """Values decide, not derivatives: those of sign(a) and abs(a) look linear almost everywhere."""
    sizes = np.logspace(-6, 9, len(samples))  # nothing says how large an unknown is
    values = sizes * np.random.default_rng(0).uniform(-1, 1, (a.numel(), len(samples)))
    terms = ca.fabs(ca.jacobian(linear, a)) @ ca.fabs(a) + ca.fabs(linear)
    function = ca.Function("linear", [a, others], [ca.densify(residuals - linear), ca.densify(terms)])
    errors, terms = (result.full() for result in function(values, samples.T))
    for entry, error, size in zip(entries.values(), errors, terms, strict=True):
        usable = np.isfinite(size)
        if not usable.any() or not (np.abs(error) <= _ROUNDING * (size + size[usable].min()))[usable].all():
            entry.refuse(
                "This equation is not linear in the unknowns, or has no finite value in the ranges. An unknown may "
                "only be multiplied by formulas of the states and inputs, as in m*cos(q)*a. Otherwise make it a state."
            )


def _independent_parts(pattern: Mask) -> list[tuple[list[int], list[int]]]:
    """Groups of equations, each with the unknowns that it alone holds. If some group is not square, there is one."""
    groups = linked_groups(pattern.T @ pattern)
    parts = [(np.flatnonzero(pattern[:, names].any(axis=1)).tolist(), names) for names in groups]
    everything = list(range(len(pattern)))
    return parts if all(len(equations) == len(names) for equations, names in parts) else [(everything, everything)]


def _solved(rows: Rows, matrices: Array) -> list[ca.SX]:
    if len(rows) == 1:
        return [rows[0][1] / rows[0][0]]
    if len(rows) == 2:
        (a, b, e), (c, d, f) = rows
        determinant = a * d - b * c
        return [(d * e - b * f) / determinant, (a * f - c * e) / determinant]
    matrices = matrices[np.isfinite(matrices).all(axis=(1, 2))]
    if _is_definite(matrices):
        return _substitute_back(_eliminated(rows))
    sizes = np.abs(matrices).max(axis=(0, 2), initial=0.0)
    evened = [[entry / float(size or 1.0) for entry in row] for row, size in zip(rows, sizes, strict=True)]
    return _substitute_back(_orthogonalised(evened))


def _is_definite(matrices: Array) -> bool:
    """A symmetric matrix stays definite until it turns singular, so none of its pivots vanishes before that."""
    if not len(matrices) or not np.allclose(matrices, matrices.transpose(0, 2, 1), rtol=_ROUNDING, atol=0):
        return False
    values = np.linalg.eigvalsh(matrices)
    return bool((values > 0).all() or (values < 0).all())


def _eliminated(rows: Rows) -> Rows:
    """Gaussian elimination in the given order. Row i of the result starts at its diagonal."""
    upper = []
    while rows:
        pivot, *rows = rows
        upper.append(pivot)
        rows = [_minus(row[1:], row[0] / pivot[0], pivot[1:]) for row in rows]
    return upper


def _orthogonalised(rows: Rows) -> Rows:
    """Modified Gram–Schmidt on the columns, which needs no pivots. Row i of the result starts at its diagonal."""
    upper, columns = [], [list(column) for column in zip(*rows, strict=True)]
    while len(columns) > 1:
        products = [_dot(columns[0], column) for column in columns]
        upper.append(products)
        first, *columns = columns
        columns = [_minus(each, part / products[0], first) for each, part in zip(columns, products[1:], strict=True)]
    return upper


def _substitute_back(upper: Rows) -> list[ca.SX]:
    known: list[ca.SX] = []
    for pivot, *others, right in reversed(upper):
        known.insert(0, (right - _dot(others, known)) / pivot)
    return known


def _minus(first: Sequence[ca.SX], factor: ca.SX, second: Sequence[ca.SX]) -> list[ca.SX]:
    return [a - factor * b for a, b in zip(first, second, strict=True)]


def _dot(first: Sequence[ca.SX], second: Sequence[ca.SX]) -> ca.SX:
    return sum((a * b for a, b in zip(first, second, strict=True)), ca.SX(0))
