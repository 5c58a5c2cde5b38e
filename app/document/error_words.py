"""An error in the words of the forms, for somebody who has not seen the file's keys."""

import re

from separatrix.engine.basics.errors import InputError
from separatrix.engine.basics.specs import FIGURES

# By a key without its entry's name, which goes between the braces.
_PLACES: dict[tuple[str, ...], str] = {
    ("states",): "State {}",
    ("states", "rate"): "Equation of {}",
    ("states", "next"): "Equation of {}",
    ("inputs",): "Input {}",
    ("inputs", "max_change"): "Max change of {}",
    ("inputs", "delay"): "Dead time of {}",
    ("inputs", "initial"): "Initial value of {}",
    ("parameters",): "Parameter {}",
    ("setpoints",): "Set-point {}",
    ("setpoints", "value"): "Value of {}",
    ("constraints",): "Constraint {}",
    ("constraints", "holds"): "Constraint {}",
    ("constraints", "penalty"): "Penalty of {}",
    ("tables",): "Table {}",
    ("definitions",): "Definition of {}",
    ("unknowns",): "Implicit equation {}",
    ("measurements",): "Measurement {}",
    ("tune",): "Tuning range of {}",
    **{("experiments", key): f"Spec on {figure.words} in “{{}}”" for key, figure in FIGURES.items()},
    **{("tables", key): f"Table {{}}, {key}" for key in ("x", "y", "z", "file")},
    **{
        (section, key): f"{key.capitalize()} of {{}}"
        for section in ("states", "inputs", "setpoints")
        for key in ("range", "limits", "target")
    },
}
_SINGLE_KEYS = {
    "cost": "Cost",
    "cost.running": "Running cost",
    "cost.stage": "Stage cost",
    "cost.terminal": "Terminal cost",
    "cost.horizon": "Horizon",
    "unknowns": "Implicit equations",
    "hardware.sample_time": "Sample time",
    "hardware.max_bytes": "Memory limit",
    "hardware.estimator_speed": "Estimator speed",
    "hardware.offset_free": "No offset in",
    "simulation.duration": "Run duration",
    "simulation.starts": "Initial conditions",
    "simulation.initial_states": "Required initial conditions",
}
_HEADINGS = {
    "unknowns": "Implicit equations",
    "tables": "Lookup tables",
    "setpoints": "Set-points",
    **{name: name.capitalize() for name in ("parameters", "definitions", "constraints", "measurements")},
}


def error_in_words(error: InputError) -> str:
    place = _place(error.key)
    return f"{place}: {reason_in_words(error)}" if place else reason_in_words(error)


def reason_in_words(error: InputError) -> str:
    """Beside a field, a mention of its own section of the file would only send the reader looking for it."""

    def key_in_words(found: re.Match[str]) -> str:
        key = f"{found[2]}.{found[1]}"
        if key in _SINGLE_KEYS:
            return f"the {_SINGLE_KEYS[key].lower()}"
        return f"`{found[1]}`" if (found[2], found[1]) in _PLACES else found[0]

    if _place(error.key) == error.key:  # no form has it, so the reader is at the text
        return error.reason
    reason = re.sub(r"`(\w+)` under \[(\w+)\]", key_in_words, error.reason)
    reason = reason.removesuffix(own := f" under [{error.key.partition('.')[0]}].") + "." * reason.endswith(own)
    return re.sub(r"\[(\w+)\]", lambda found: _HEADINGS.get(found[1], found[0]), reason)


def _place(key: str) -> str:
    section, name, *rest = f"{key}.".split(".")
    if section == "experiments" and len(rest) == 3 and rest[0] in FIGURES:  # with its signal
        return f"{_PLACES[section, rest[0]].format(name)}, {rest[1]}"
    return _SINGLE_KEYS.get(key) or (name and _PLACES.get((section, *rest[:-1]), "").format(name)) or key
