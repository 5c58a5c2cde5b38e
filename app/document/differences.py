"""What differs between the problems of two scenario texts, and going from one problem to the other."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from separatrix.app.document.document import parse_toml, problem_data
from separatrix.app.document.tree import EXPERIMENTS, STARTS, TUNE, Key, Tree, assign, lookup, names_in
from separatrix.app.document.values import Value, show


class Difference(NamedTuple):
    place: str
    first: str  # empty where the key is left out
    second: str

    @property
    def is_a_setting(self) -> bool:
        return self.place.lower().startswith("design.")

    @property
    def is_tuning(self) -> bool:
        """A design for the first problem is then a good start for the second: the equations and the method stay."""
        section, *rest = self.place.lower().split(".")
        if section == "design":
            return rest in (["time_budget"], ["accuracy"], ["verification_starts"])
        return section not in ("definitions", "unknowns") and rest[-1:] not in (["rate"], ["next"])


def differences(first: str, second: str) -> list[Difference]:
    one, other = (dict(_leaves(problem_data(text) or {}, ())) for text in (first, second))
    keys = [key for key in one | other if one.get(key) != other.get(key)]
    return [Difference(".".join(key), _shown(one.get(key)), _shown(other.get(key))) for key in keys]


def have_the_same_states(first: str, second: str) -> bool:
    return names_in(parse_toml(first), "states") == names_in(parse_toml(second), "states")


def take_problem(tree: Tree, text: str) -> None:
    """Pose the problem of `text`, and keep the name, the description, the clicked starts and the experiments.

    Its parameters that are marked for tuning stay so.
    """
    own = {key: lookup(tree, key) for key in (("format",), ("name",), ("description",), STARTS, EXPERIMENTS)}
    ranges = {name: lookup(tree, (*TUNE, name)) for name in names_in(tree, *TUNE)}
    tree.clear()
    tree.update(problem_data(text) or {})
    for key, value in own.items():
        assign(tree, key, value)
    assign(tree, TUNE, {name: ends for name, ends in ranges.items() if name in names_in(tree, "parameters")} or None)


def _leaves(table: Mapping[str, Value], path: Key) -> Iterator[tuple[Key, Value]]:
    for name, value in table.items():
        if isinstance(value, Mapping) and (value or not path):
            yield from _leaves(value, (*path, name))
        else:
            yield (*path, name), value


def _shown(value: Value) -> str:
    return "declared" if value == {} else f"[{show(value)}]" if isinstance(value, list) else show(value)
