"""The specs in a scenario's text, and what can be marked for tuning."""

import re
from collections.abc import Iterable, Iterator
from itertools import count
from typing import NamedTuple

from separatrix.app.document.document import parse_toml, problem_data
from separatrix.app.document.edits import add_experiment, drop_empty_tables, names_taken
from separatrix.app.document.tree import EXPERIMENTS, TUNE, Key, Tree, assign, canonical, lookup, meaning, names_in
from separatrix.app.document.values import Value, parse_number, split_outside_brackets
from separatrix.engine.basics.specs import FIGURES

_USUAL_BOUNDS = {"overshoot": 5, "phase_margin": 45, "gain_margin": 6}
_WEIGHT_SPREAD, _OTHER_SPREAD = 100, 2  # times either way: a weight of 100 moves a pole about threefold
_OF_NO_WEIGHT = [1e-4, 1]
_NAME = re.compile(r"(?<![\w.])[^\W\d]\w*")
_FACTOR = re.compile(r"(\s*)(?:((?:\d+\.?\d*|\.\d+)(?:[eE]-?\d+)?)\s*\*(?!\*)\s*)?(.*)", re.DOTALL)


class Weight(NamedTuple):
    """A number in the cost that has no name yet."""

    caption: str
    stem: str  # of the name that it would get
    value: Value
    key: Key
    place: int | None  # on the diagonal or among the terms; None for a number that is the whole weight


def spec_keys(tree: Value, experiment: str) -> list[Key]:
    """One without a signal at its end is for every input."""
    keys = [(*EXPERIMENTS, experiment, figure) for figure in FIGURES]
    stated = [(key, value) for key in keys if (value := lookup(tree, key)) is not None]
    return [
        each for key, value in stated for each in ([(*key, n) for n in value] if isinstance(value, dict) else [key])
    ]


def signals_for(tree: Value, figure: str) -> list[str]:
    if FIGURES[figure].is_margin or figure == "peak_input":
        return names_in(tree, "inputs")
    return [*names_in(tree, "states"), *names_in(tree, "definitions")]


def add_spec(tree: Tree, key: Key) -> None:
    """With a usual bound, or one to be typed over."""
    if not isinstance(for_all := lookup(tree, key[:-1]), dict | None):
        assign(tree, key[:-1], dict.fromkeys(names_in(tree, "inputs"), for_all))
    if lookup(tree, key) is None:
        assign(tree, key, _USUAL_BOUNDS.get(key[2], 1))


def remove_spec(tree: Tree, key: Key) -> None:
    assign(tree, key, None)
    drop_empty_tables(tree)


def add_step(tree: Tree, signal: str, value: float, ends: tuple[float, float], duration: float | None) -> str:
    """An experiment that steps a set-point, or starts a state, halfway to the farther end of its range."""
    way = (max(ends[::-1], key=lambda end: abs(end - value)) - value) / 2
    if signal in names_in(tree, "states"):
        return add_experiment(tree, {"start": {signal: float(f"{value + way:.4g}")}}, "step")
    step = f"{way:.3g}*step(t - {(duration or 10) / 10:.1g})"
    formula = f"{value:.12g} + {step}".replace("+ -", "- ") if value else step
    return add_experiment(
        tree,
        {"duration": duration and parse_number(f"{float(f'{duration:.2g}'):g}"), "setpoints": {signal: formula}},
        "step",
    )


def tunable_parameters(tree: Value) -> list[str]:
    """Those that are marked or are plain numbers, and first those that only the cost has."""
    marked = [name for name in names_in(tree, "parameters") if _is_number(lookup(tree, ("parameters", name)))]
    return sorted(dict.fromkeys([*marked, *names_in(tree, *TUNE)]), key=lambda name: not is_a_weight(tree, name))


def is_a_weight(tree: Value, name: str) -> bool:
    def uses(section: str) -> bool:
        entries = lookup(tree, (section,))
        return name in _NAME.findall(str(list(entries.values()))) if isinstance(entries, dict) else False

    return uses("cost") and not any(
        map(uses, ("parameters", "tables", "states", "definitions", "unknowns", "measurements"))
    )


def mark(tree: Tree, name: str, is_marked: bool) -> None:
    """With a range about its value."""
    value, spread = lookup(tree, ("parameters", name)), _WEIGHT_SPREAD if is_a_weight(tree, name) else _OTHER_SPREAD
    if _is_number(value) and value:
        ends = sorted(parse_number(f"{value * factor:.3g}") for factor in (1 / spread, spread))
    else:
        ends = list(_OF_NO_WEIGHT) if is_a_weight(tree, name) else [-1, 1]
    assign(tree, (*TUNE, name), ends if is_marked else None)
    drop_empty_tables(tree)


def unnamed_weights(tree: Value) -> list[Weight]:
    return [*_on_the_diagonal(tree, "Q", "states"), *_on_the_diagonal(tree, "R", "inputs"), *_of_the_terms(tree)]


def mark_weight(tree: Tree, weight: Weight) -> None:
    """It becomes a parameter."""
    taken, typed = {canonical(name) for name in names_taken(tree, "parameters")}, lookup(tree, weight.key)
    name = next(name for number in count(1) if (name := weight.stem + str(number) * (number > 1)) not in taken)
    if weight.place is None:
        typed = name
    elif isinstance(typed, str):
        terms = _terms(typed)
        terms[weight.place] = _FACTOR.sub(rf"\g<1>{name}*\g<3>", terms[weight.place], count=1)
        typed = "+".join(terms)
    else:
        row = typed[weight.place] if isinstance(typed[weight.place], list) else typed
        row[weight.place] = name
    assign(tree, weight.key, typed)
    assign(tree, ("parameters", name), weight.value)
    mark(tree, name, True)


def subject_of_tuning(text: str, tuned: Iterable[str]) -> str:
    """Equal for two texts exactly if what Tune found for these parameters in one is true of the other."""
    if (problem := problem_data(text)) is None:
        return text
    tree = parse_toml(text)
    for key in (("parameters", name) for name in tuned):
        assign(problem, key, lookup(problem, key) is not None)
    stating = [name for name in names_in(tree, *EXPERIMENTS) if spec_keys(tree, name)]
    return meaning(problem | {"experiments": {name: lookup(tree, (*EXPERIMENTS, name)) for name in stating}})


def _on_the_diagonal(tree: Value, letter: str, section: str) -> Iterator[Weight]:
    key, names = ("cost", letter), names_in(tree, section)
    if _is_number(weights := lookup(tree, key)):
        yield Weight(letter, f"{letter}_{names[0] if len(names) == 1 else 'all'}", weights, key, None)
    for place, (name, row) in enumerate(zip(names, weights, strict=False) if isinstance(weights, list) else ()):
        if _is_number(value := row[place] if isinstance(row, list) and place < len(row) else row):
            yield Weight(f"{letter} of {name}", f"{letter}_{name}", value, key, place)


def _of_the_terms(tree: Value) -> Iterator[Weight]:
    """A term counts if it is added, and does not begin with a parameter."""
    signals = [name for section in ("states", "inputs", "definitions") for name in names_in(tree, section)]
    for key in (("cost", kind) for kind in ("running", "stage", "terminal")):
        for place, term in enumerate(_terms(formula) if isinstance(formula := lookup(tree, key), str) else ()):
            _, factor, rest = _FACTOR.match(term).groups()  # type: ignore[union-attr]
            names = _NAME.findall(rest)
            held = [name for name in names if name in signals]
            is_named = bool(names) and rest.startswith(names[0]) and names[0] in names_in(tree, "parameters")
            if held and not is_named and len(split_outside_brackets(rest, "-")) == 1:
                yield Weight(" ".join(rest.split()), f"weight_{held[0]}", parse_number(factor or "1"), key, place)


def _terms(formula: str) -> list[str]:
    return split_outside_brackets(re.sub(r"(?<![\w.])([\d.]+[eE])\+", r"\1", formula), "+")


def _is_number(value: Value) -> bool:
    return type(value) in (int, float)
