"""The two ways to state a cost: as a formula, or as weights."""

from separatrix.app.document.edits import names_in
from separatrix.app.document.tree import Tree, assign, lookup
from separatrix.app.document.values import Value

_KEYS = ("running", "Q", "R", "gamma")
_FIRST_GAMMA = 10


def uses_weights(data: Value) -> bool:
    return lookup(data, ("cost", "running")) is None and any(lookup(data, ("cost", key)) is not None for key in _KEYS)


def unit_weights(data: Value) -> dict[str, Value]:
    Q, R = ([1] * len(names_in(data, section)) for section in ("states", "inputs"))
    return {"Q": Q, "R": R, "gamma": _FIRST_GAMMA if names_in(data, "disturbances") else None}


def as_formula(data: Value) -> dict[str, Value]:
    """The formula that the weights stand for."""
    terms = [*_quadratic_terms(data, "states", "Q"), *_quadratic_terms(data, "inputs", "R")]
    gamma = _factor(lookup(data, ("cost", "gamma")) or _FIRST_GAMMA)
    prices = "".join(f" - {gamma}^2*{name}^2" for name in names_in(data, "disturbances"))
    return {"running": " + ".join(terms) + prices}


def replace_cost(tree: Tree, cost: dict[str, Value]) -> None:
    for key in _KEYS:
        assign(tree, ("cost", key), cost.get(key))


def _quadratic_terms(data: Value, section: str, key: str) -> list[str]:
    targets = {name: lookup(data, (section, name, "target")) for name in names_in(data, section)}
    errors = [f"({name} - {_factor(target)})" if target else name for name, target in targets.items()]
    weights, terms = lookup(data, ("cost", key)), []
    rows = weights if isinstance(weights, list) else [1 if weights is None else weights] * len(errors)
    for i, (row, error) in enumerate(zip(rows, errors, strict=False)):
        entries = dict(zip(range(len(errors)), row, strict=False)) if isinstance(row, list) else {i: row}
        for j, weight in entries.items():
            product = f"{error}^2" if i == j else f"{error}*{errors[j]}"
            if weight:
                terms.append(product if weight == 1 else f"{_factor(weight)}*{product}")
    return terms


def _factor(value: Value) -> str:
    text = str(value)
    return text if text.replace(".", "", 1).replace("_", "").isalnum() else f"({text})"
