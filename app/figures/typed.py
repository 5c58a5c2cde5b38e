"""The keywords of `paper_figures` as text. The engine judges the values."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from separatrix.app.document.values import parse_number, parse_required, split_list, split_outside_brackets
from separatrix.engine.basics.errors import InputError

FIGURE_TITLES = {
    "hamiltonian": "Figure 1: H along one curve",
    "domains": "Figure 2: the domains",
    "trajectories": "Figure 3: the trajectories",
}


class Keyword(NamedTuple):
    caption: str
    example: str
    meaning: str


KEYWORDS = {
    "xi": Keyword("ξ", "X1,X2,...", "the curve's offset from the target at t = 0; the domains grow from its sphere"),
    "span": Keyword("Times", "FIRST,LAST", "the times of Figure 1, such as -3.8,10"),
    "plane": Keyword("Plane", "STATE,STATE", "the states onto which Figure 2 is projected"),
    "curves": Keyword("Curves", "N", "how many curves sweep each domain"),
    "horizon": Keyword("Duration", "TIME", "how far back in time they may go"),
    "starts": Keyword("Initial states", "X1,X2,...", "the initial states of Figure 3, separated by semicolons"),
}


def read_keywords(typed: Mapping[str, str | None]) -> dict[str, Any]:
    """What is blank is left out."""
    readers = {"curves": parse_number, "horizon": parse_number, "starts": _rows}
    texts = {key: (typed[key] or "").replace("−", "-").strip() for key in KEYWORDS}
    return {key: readers.get(key, _row)(text) for key, text in texts.items() if text}


def read_method(typed: str) -> dict[str, Any]:
    """As in `rk45,rtol=1e-6`."""
    name, *settings = split_outside_brackets(typed.replace("−", "-"), ",")
    method = {"name": name.strip()}
    for setting in settings:
        key, equals, value = (part.strip() for part in setting.partition("="))
        if not equals or (key := key.replace("-", "_")) in method:
            advice = "Give one method, and then each setting once as KEY=VALUE: rk45,rtol=1e-6."
            raise InputError(f"`{setting.strip()}` does not fit here. {advice}", key="methods")
        method[key] = parse_required(value)
    return method


def _rows(typed: str) -> list[list[Any]]:
    return [_row(row.strip()) for row in typed.split(";") if row.strip()]


def _row(typed: str) -> list[Any]:
    entries = split_list(typed.removeprefix("[").removesuffix("]"))
    if len(entries) == 1 and typed.startswith("(") and typed.endswith(")") and "," in typed:
        entries = split_list(typed[1:-1])
    return [parse_required(entry) for entry in entries]
