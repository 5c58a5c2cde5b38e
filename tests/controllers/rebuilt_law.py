"""u from the exported tables alone, as docs/exports.md describes it. Nothing here comes from the package."""

import csv
from collections import defaultdict

import numpy as np
from scipy.io import loadmat
from scipy.special import erf, eval_chebyt

_RENAMED = {"neg": "negative", "sub": "subtract", "mul": "multiply", "div": "divide", "pow": "power"}
_RENAMED |= {"min": "minimum", "max": "maximum"}
_RENAMED |= {name: f"arc{name[1:]}" for name in ("asin", "acos", "atan", "atan2", "asinh", "acosh", "atanh")}
_TEXT = ("table", "#", "law", "_steps", "_names", "_units")


def from_csv(path):
    rows = defaultdict(list)
    with open(path, newline="", encoding="utf-8") as file:
        for table, _label, *values in csv.reader(file):
            rows[table].append([value for value in values if value])
    tables = {name: np.array(values, dtype=float) for name, values in rows.items() if not name.endswith(_TEXT)}
    for name in (name for name in rows if name.endswith("_steps")):
        tables[name] = [(operation, list(map(float, operands))) for operation, *operands in rows[name]]
    return tables | {"law": rows["law"][0][0]}


def from_mat(path):
    tables = loadmat(path)
    for name in [name.removesuffix("_operations") for name in tables if name.endswith("_operations")]:
        operations = [cell[0] for cell in tables[f"{name}_operations"].ravel()]
        tables[f"{name}_steps"] = list(zip(operations, tables[f"{name}_operands"], strict=True))
    return tables | {"law": tables["law"][0]}


def read(path):
    return {".csv": from_csv, ".mat": from_mat}[path.suffix](path)


def inputs_and_disturbances(tables, x, setpoints=None):
    target, scale, theta = tables["target"][0], tables["scale"][0], []
    if "schedule_base" in tables:
        theta, tables = _at(tables, tables["setpoint_values"].ravel() if setpoints is None else setpoints)
        target = theta[len(tables["setpoint_values"]) :][: len(x)]
    e = _wrap(x - target, tables["turn"][0])
    gradient = {"polynomial": _polynomial, "local": _local}.get(tables["law"], _network)(tables, e / scale)
    no_shift = np.zeros(len(x) + len(tables["limits"]))
    return run_program(tables, "feedback", [*(target + e), *(gradient / scale), *theta, *no_shift])


def direct_inputs(tables, x, setpoints, previous):
    def row(name, default=()):
        return np.ravel(tables.get(name, default))

    low, high = row("setpoint_low"), row("setpoint_high")
    s = np.where(row("setpoint_angles", 0), setpoints, np.clip(setpoints, low, high))
    scaled = np.append(_wrap(x - row("target"), row("turn")) / row("scale"), 2 * (s - low) / (high - low) - 1)
    places = row("angle_places").astype(int)
    radians = scaled[places] * row("angle_scale") + row("angle_middle")
    scaled[places] = np.sin(radians)
    past = np.resize(previous, len(row("centre")) - len(scaled) - len(places))
    y = np.concatenate([scaled[: len(x)], past, scaled[len(x) :], np.cos(radians)]) - row("centre")
    v = y @ tables["linear"] + (_layers(tables, [*y, 1]) if len(tables["last"]) > 1 else row("last"))
    most = np.where(row("max_change", 0), row("max_change", 0), np.inf)
    return run_program(tables, "feedback", [*x, *np.clip(v, previous - most, previous + most), *s])


def run_program(tables, name, arguments):
    values = []
    for operation, operands in tables[f"{name}_steps"]:
        if operation == "constant":
            values.append(operands[0])
        elif operation == "argument":
            values.append(arguments[int(operands[0]) - 1])
        else:
            values.append(_apply(operation, [values[int(step) - 1] for step in operands if step]))
    return [values[int(step) - 1] for step in tables[f"{name}_results"].ravel()]


def covered(tables, x):
    z, period = _wrap(x - tables["target"][0], tables["turn"][0]) / tables["scale"][0], tables["period"][0]
    if (np.abs(_wrap(z - tables["box_middle"], period)) <= tables["box_half_width"]).all():
        return True
    if not len(tables.get("ball_radii", ())):
        return False
    return (np.linalg.norm(_wrap(z - tables["ball_centres"], period), axis=1) <= tables["ball_radii"].ravel()).any()


def _at(tables, setpoints):
    """θ, and the tables with a scheduled law turned into a network law."""
    low, high = tables["setpoint_low"].ravel(), tables["setpoint_high"].ravel()
    s = np.clip(setpoints, low, high)
    sigma, entries = 2 * (s - low) / (high - low) - 1, tables["schedule_base"].flatten()

    def terms(orders):
        return eval_chebyt(orders, sigma).prod(axis=1)

    moving = tables["schedule_moving"].ravel().astype(int)
    entries[moving] += terms(tables["schedule_orders"]) @ tables["schedule_coefficients"]
    if tables["law"] in ("scheduled", "radial"):
        first, linear = tables["first"].copy(), np.array(np.vsplit(tables["linear"], len(tables["orders"])))
        first[-1] += sigma @ tables["steering"]
        tables = tables | {"first": first, "linear": np.tensordot(terms(tables["orders"]), linear, 1)}
    if tables["law"] == "radial":
        squares = (((sigma - tables["radial_centres"].T) * tables["radial_slopes"].T) ** 2).sum(axis=1)
        tables["linear"] += np.tensordot((1 + squares) ** -4, np.vsplit(tables["radial_linear"], len(squares)), 1)
    return np.append(s, entries), tables


def _apply(operation, operands):
    if operation == "when":
        return operands[1] if operands[0] != 0 else 0.0
    with np.errstate(all="ignore"):
        return float((erf if operation == "erf" else getattr(np, _RENAMED.get(operation, operation)))(*operands))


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
    return s * (y @ tables["linear"] + q * r * _layers(tables, [*y, *(r * y), np.log(r), 1]))


def _layers(tables, signals):
    for layer in ("first", "second"):
        a = signals @ tables[layer]
        signals = [*(a * (1 + a / np.hypot(1, a)) / 2), 1]
    for weights in np.reshape(tables.get("deeper", []), (-1, *tables["second"].shape)):
        a = signals @ weights
        signals = [*(signals[:-1] + a * (1 + a / np.hypot(1, a)) / 2), 1]
    return signals @ tables["last"]


def _times(triangles, d):
    product = np.zeros_like(d)
    for entries, i, j in zip(triangles.T, *np.triu_indices(d.shape[1]), strict=True):
        product[:, i] += entries * d[:, j]
        product[:, j] += entries * d[:, i] * (i != j)
    return product
