"""u from the exported tables alone, as docs/exports.md describes it. Nothing here comes from the package."""

import csv
from collections import defaultdict

import numpy as np
from scipy.io import loadmat

_RENAMED = {"neg": "negative", "sub": "subtract", "mul": "multiply", "div": "divide", "pow": "power"}
_RENAMED |= {"min": "minimum", "max": "maximum"}
_RENAMED |= {name: f"arc{name[1:]}" for name in ("asin", "acos", "atan", "atan2", "asinh", "acosh", "atanh")}
_TEXT = ("table", "#", "law", "feedback_steps", "_names", "_units")


def from_csv(path):
    rows = defaultdict(list)
    with open(path, newline="", encoding="utf-8") as file:
        for table, _label, *values in csv.reader(file):
            rows[table].append([value for value in values if value])
    tables = {name: np.array(values, dtype=float) for name, values in rows.items() if not name.endswith(_TEXT)}
    steps = [(operation, list(map(float, operands))) for operation, *operands in rows["feedback_steps"]]
    return tables | {"law": rows["law"][0][0], "steps": steps}


def from_mat(path):
    tables = loadmat(path)
    operations = [cell[0] for cell in tables["feedback_operations"].ravel()]
    return tables | {"law": tables["law"][0], "steps": list(zip(operations, tables["feedback_operands"], strict=True))}


def inputs_and_disturbances(tables, x):
    target, scale = tables["target"][0], tables["scale"][0]
    e = _wrap(x - target, tables["turn"][0])
    gradient = {"polynomial": _polynomial, "local": _local, "network": _network}[tables["law"]](tables, e / scale)
    arguments, values = [*(target + e), *(gradient / scale)], []
    for operation, operands in tables["steps"]:
        if operation == "constant":
            values.append(operands[0])
        elif operation == "argument":
            values.append(arguments[int(operands[0]) - 1])
        else:
            values.append(_apply(operation, [values[int(step) - 1] for step in operands if step]))
    return [values[int(step) - 1] for step in tables["feedback_results"].ravel()]


def covered(tables, x):
    z, period = _wrap(x - tables["target"][0], tables["turn"][0]) / tables["scale"][0], tables["period"][0]
    if (np.abs(_wrap(z - tables["box_middle"], period)) <= tables["box_half_width"]).all():
        return True
    if not len(tables.get("ball_radii", ())):
        return False
    return (np.linalg.norm(_wrap(z - tables["ball_centres"], period), axis=1) <= tables["ball_radii"].ravel()).any()


def _apply(operation, operands):
    if operation == "when":
        return operands[1] if operands[0] != 0 else 0.0
    with np.errstate(all="ignore"):
        return float(getattr(np, _RENAMED.get(operation, operation))(*operands))


def _wrap(difference, period):
    return np.where(period > 0, (difference + period / 2) % np.maximum(period, 1e-300) - period / 2, difference)


def _polynomial(tables, z):
    s = max([1, *(face @ z for face in tables.get("faces", ()))])
    return s * np.prod((z / s) ** tables["exponents"], axis=1) @ tables["coefficients"]


def _local(tables, z):
    cap, slack, tiny, norm = 0.2, 0.02, 1e-30, np.linalg.norm
    d = _wrap(z - tables["centres"], tables["period"][0])
    p = tables["costates"] + _times(tables["hessians"], d)
    pull = _times(tables["metrics"], d)
    squared = np.abs((pull * d).sum(axis=1))
    penalty, r = squared**1.5, 3 * squared**0.5 * norm(pull, axis=1)
    s = tables["values"].ravel() + ((tables["costates"] + p) * d).sum(axis=1) / 2 + penalty
    L = s.argmin()
    closeness = np.maximum(0, 1 - (s - s[L]) / (tables["blend"].item() * abs(s[L]) + penalty / 2 + tiny)) ** 2
    allowed = np.minimum(r + r[L], cap * norm(p[L])) + slack * norm(p[L]) + tiny
    agreement = np.clip(2 - norm(p - p[L], axis=1) / allowed, 0, 1)
    return np.average(p, axis=0, weights=closeness * agreement)


def _network(tables, z):
    s = max(1, *(np.abs(z) / tables["extent"].ravel()))
    y = z / s
    q = abs(y @ tables["metric"] @ y)
    r = (q + tables["core"].item()) ** -0.5
    signals = [*y, *(r * y), np.log(r), 1]
    for layer in ("first", "second"):
        a = signals @ tables[layer]
        signals = [*(a * (1 + a / np.hypot(1, a)) / 2), 1]
    return s * (y @ tables["linear"] + q * r * (signals @ tables["last"]))


def _times(triangles, d):
    product = np.zeros_like(d)
    for entries, i, j in zip(triangles.T, *np.triu_indices(d.shape[1]), strict=True):
        product[:, i] += entries * d[:, j]
        product[:, j] += entries * d[:, i] * (i != j)
    return product
