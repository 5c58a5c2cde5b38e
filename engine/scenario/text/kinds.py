"""Which kind of problem a file poses, told from its keys alone, so that it is known of a faulty file too."""

import re
from collections.abc import Iterator

from separatrix.engine.basics.specs import FIGURES
from separatrix.engine.scenario import limits
from separatrix.engine.scenario.formulas.tokens import canonical
from separatrix.engine.scenario.text.entries import Entry
from separatrix.engine.scenario.text.schema import BENCH_KEYS

_CHANGE = re.compile(r"\bchange\s*\(", re.IGNORECASE)
_NAME_OR_CALL = re.compile(r"(?i:\btarget)\s*\([^)]*\)|(?<![\w.])([^\W\d]\w*)\s*(\()?")
_ZERO = re.compile(r"\s*[+-]?(0+\.?0*|\.0+)\s*")  # as a rate, of an unknown constant


def sampled_keys(root: Entry) -> list[Entry]:
    """Those that pose the problem sample by sample. With none, it is regulation to an equilibrium."""
    keys = [state["next"] for state in _entries(root["states"])]
    keys += [root["cost"][key] for key in ("stage", "horizon", "terminal")]
    keys += [each[key] for each in _entries(root["inputs"]) for key in ("initial", "max_change", "delay")]
    keys += [each["rate"] for each in _entries(root["setpoints"])]
    keys += [each["penalty"] for each in _entries(root["constraints"])]
    if root["hardware"]["sample_time"].given:
        keys.append(root["simulation"]["duration"])
        keys += [each["angle"] for each in _entries(root["setpoints"]) if each["angle"].is_true]
        keys += [root["setpoints"]] * (len(list(_entries(root["setpoints"]))) > limits.SCHEDULED_SETPOINTS)
        rates = [state["rate"] for state in _entries(root["states"]) if root["measurements"].value]
        keys += [rate for rate in rates if _ZERO.fullmatch(str(rate.value))]
        formulas = (*_entries(root["definitions"]), *_entries(root["constraints"]))
        keys += [entry for entry in formulas if holds_change(entry.value)]
    return [key for key in keys if key.given]


def has_operating_point(root: Entry) -> bool:
    """Regulation has one, even where its unknown constants have it solved sample by sample."""
    return all(key.path[0] == "states" and key.path[-1] == "rate" for key in sampled_keys(root))


def has_keys_of_format_3(root: Entry) -> bool:
    """Of those that an older Separatrix refuses whatever their values, though they pose nothing sample by sample."""
    signals = (*_entries(root["setpoints"]), *_entries(root["measurements"]))
    keys = [root["tables"], root["tune"], *(each[key] for each in signals for key in ("angle", "resolution"))]
    keys += [each["actuator"] for each in _entries(root["inputs"])]
    keys += [each[key] for each in _entries(root["experiments"]) for key in (*BENCH_KEYS, *FIGURES, "definitions")]
    keys += [load for each in _entries(root["experiments"]) for load in _entries(each["loads"]) if _varies(load, root)]
    return any(key.given for key in keys)


def may_be_either_kind(root: Entry) -> bool:
    """Whether its only keys of format 3 serve regulation too. It is posed sample by sample if it cannot be that."""
    has_such_keys = root["tables"].value or any(each["angle"].is_true for each in _entries(root["measurements"]))
    is_timed = root["hardware"]["sample_time"].given and isinstance(root["cost"].value, dict)
    return bool(has_such_keys and is_timed and not sampled_keys(root))


def linear_tables(root: Entry) -> list[str]:
    tables = _entries(root["tables"])
    return [each.path[-1] for each in tables if isinstance(each.value, dict) and not each["smooth"].is_true]


def holds_change(formulas: object) -> bool:
    return _CHANGE.search(canonical(str(formulas))) is not None


def model_key(root: Entry) -> str:
    """Whether the model is given by `next` or by `rate`. Where the states differ, the fewer are the mistake."""
    rates, nexts = (sum(state[key].given for state in _entries(root["states"])) for key in ("rate", "next"))
    return "next" if nexts >= max(rates, 1) else "rate"


def _varies(load: Entry, root: Entry) -> bool:
    """With more than the time, which is all that format 2 allows it."""
    sections = ("states", "inputs", "disturbances", "definitions", "unknowns")
    signals = {canonical(each.path[-1]) for section in sections for each in _entries(root[section])} - {"t"}
    words = _NAME_OR_CALL.findall(canonical(str(load.value)))
    return any(name == "backlash" if is_call else name in signals for name, is_call in words)


def _entries(section: Entry) -> Iterator[Entry]:
    return (section[name] for name in (section.value if isinstance(section.value, dict) else ()))
