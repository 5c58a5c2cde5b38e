"""Following a new name into every formula of a scenario."""

import re
from collections.abc import Iterator

from separatrix.app.document.tree import EXPERIMENTS, EditRefused, Key, Tree, canonical, standard
from separatrix.app.document.values import Value

_WORD = r"[^\W⁰¹²³⁴⁵⁶⁷⁸⁹]"
# Numbers are matched so that the e of 1e-3 is passed over. A name before a bracket is a function's.
_NUMBER_OR_NAME = re.compile(
    rf"\.?[0-9][0-9.]*(?:[eE][-+−]?[0-9]+)?|(?P<name>(?:{_WORD}|[\u0300-\u036f])++)(?P<bracket>\s*\()?"
)
_CONSTANTS = ("pi", "Pi", "PI", "π")
_POWER_OF_E = re.compile(r"\be\s*(\^|\*\*)\s*[^\s\d]")
_SETTINGS_IN_WORDS = ("scaling", "placement", "integrator", "law", "basis", "pinned", "retrycutcurves", "fewestterms")
_FORMULAS_OF_TIME = (
    *("setpoints", "loads", "parameters", "definitions", "disturbances"),
    *("sensorerrors", "dropouts", "manual", "manualvalues"),
)


def substitute(tree: Tree, old: str, new: str, *, is_function: bool) -> None:
    """Refuses a name that already means something else in a formula."""

    def name_in(found: re.Match[str]) -> str:
        return canonical(found["name"] or "") if bool(found["bracket"]) == is_function else ""

    def renamed(found: re.Match[str]) -> str:
        return new + (found["bracket"] or "") if name_in(found) == canonical(old) else found[0]

    for holder, place, key in _formulas(tree, ()):
        formula, own = holder[place], "" if is_function else _own_name(key)
        names = set(map(name_in, _NUMBER_OR_NAME.finditer(formula)))
        is_constant = (new in _CONSTANTS and new in names) or (new == "e" and _POWER_OF_E.search(formula))
        if (new in names and _is_built_in(new) if is_function else is_constant) or (
            new == own and canonical(old) in names
        ):
            raise EditRefused(f"{new} already has a meaning in {'.'.join(key)}. Choose another name.")
        if old != own:
            holder[place] = _NUMBER_OR_NAME.sub(renamed, formula)


def _is_built_in(name: str) -> bool:
    from separatrix.engine.scenario.formulas.functions import find_function

    return name.lower() in ("target", "change") or find_function(name) is not None


def _formulas(node: Value, key: Key) -> Iterator[tuple[Value, Value, Key]]:
    """Each with the table or list that holds it, its place there, and its key."""
    for place in list(node) if isinstance(node, dict) else range(len(node)) if isinstance(node, list) else ():
        inner = (*key, place) if isinstance(place, str) else key
        if not isinstance(node[place], str):
            yield from _formulas(node[place], inner)
        elif not _is_words(tuple(map(standard, inner))):
            yield node, place, inner


def _is_words(key: Key) -> bool:
    is_choice = len(key) == 2 and key[0] == "design" and key[1] in _SETTINGS_IN_WORDS
    return len(key) == 1 or is_choice or (len(key) == 3 and key[2] in ("unit", "angle", "file", "smooth"))


def _own_name(key: Key) -> str:
    """The name that the format itself gives a meaning at this key."""
    key = tuple(map(standard, key))
    if key[:1] == EXPERIMENTS and key[2:] and key[2] in _FORMULAS_OF_TIME:
        return "t"
    return "L" if key == ("design", "theoremm") else ""
