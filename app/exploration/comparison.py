"""How a kept design runs beside today's: on today's plant if it can steer that by name, or else on its own model."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from difflib import SequenceMatcher
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any

from separatrix.app.document.document import parse_toml
from separatrix.app.document.tree import lookup, names_in
from separatrix.app.exploration.translation import shared_names
from separatrix.app.exploration.variants import Variant
from separatrix.app.operating_point import has_target

if TYPE_CHECKING:
    from separatrix.engine.scenario import Scenario

_KINDS = ("states", "inputs", "disturbances")
# Of the words in the shared states' equations. Plants that merely call their states x1 and x2 have far fewer in common.
_ALIKE = 0.7


@dataclass(frozen=True, eq=False)
class Comparison:
    own: Scenario  # the kept design's
    today: Scenario

    @cached_property
    def is_possible(self) -> bool:
        """Whether the two are versions of one plant: by their signals, their name, or most of their equations."""
        own, today = self.own, self.today
        if all(_names(own, kind) == _names(today, kind) for kind in (*_KINDS, "setpoints")):
            return True
        states = [name for name in _names(today, "states") if name in _names(own, "states")]
        if own.name == today.name or 2 * len(states) < max(len(own.states), len(today.states)):
            return bool(states) and own.name == today.name
        one, other = (_words_of_equations(each, states) for each in (own, today))
        return SequenceMatcher(None, one, other, autojunk=False).ratio() >= _ALIKE

    @cached_property
    def obstacle(self) -> str:
        """Why it cannot steer today's plant. Empty if it can."""
        own, today = self.own, self.today
        for kind in _KINDS:
            if set(_names(own, kind)) != set(_names(today, kind)):
                return f"today's plant has other {kind}"
        if self._has_other_samples and not own.hardware.sample_time:
            return "today's problem needs a controller with a sample time"
        if self._has_other_samples and today.sampled and today.sampled.next is not None:
            return "today's model is discrete, with another sample time"
        lacking = _constants_and_formulas(own) - _constants_and_formulas(today)
        for name in (name for name in _names(own, "measurements") if name not in _names(today, "measurements")):
            if lacking & set(_words(lookup(parse_toml(own.text), ("measurements", name)))):
                return f"today's plant has nothing for its sensor {name} to read"
        return ""

    @property
    def compares_costs(self) -> bool:
        return not (self.obstacle or self._has_other_samples)

    @property
    def is_direct(self) -> bool:
        """Whether it runs as today's controller does, with nothing to translate."""
        return self.compares_costs and not self._needs_rearranging

    def variant_for(self, variant: Variant) -> Variant:
        """Wherever the kept design is named, its name says if it is on its own model."""
        return replace(variant, name=variant.name + " (own model)" * bool(self.obstacle), has_cost=self.compares_costs)

    @property
    def description(self) -> str:
        own, today = self.own, self.today
        if not self.is_possible:
            return f"It is for another plant: {own.name}."
        if self.obstacle:
            return (
                f"It runs on its own model, because {self.obstacle}. So its cost cannot be compared, and it is drawn "
                f"only for the signals that both have: {', '.join(shared_names(own, today))}."
            )
        if self._has_other_samples:
            sentences = ["It runs on today's plant at its own sample time, so its cost cannot be compared."]
        else:
            sentences = ["It runs on today's plant, under today's cost."]
        if (sensors := _names(own, "measurements")) != _names(today, "measurements"):
            sentences.append(f"It reads {'only ' * bool(sensors)}{', '.join(sensors) or 'every state'}.")
        if unknown := [name for name in _names(today, "setpoints") if name not in _names(own, "setpoints")]:
            sentences.append(f"It is not told {', '.join(unknown)}.")
        return " ".join(sentences)

    @cached_property
    def plant(self) -> Scenario:
        """What it is simulated on. A controller knows its signals by place, so today's are put in its order."""
        import tomlkit

        from separatrix.engine.scenario.scenario import read_scenario
        from separatrix.engine.scenario.text.document import parse_document

        own, today = self.own, self.today
        if self.obstacle or not self._needs_rearranging:
            return own if self.obstacle else today
        tree, own_tree = (parse_document(each.text).unwrap() for each in (today, own))
        for unused in ("design", "experiments", "tune", "simulation"):
            tree.pop(unused, None)
        for kind in (kind for kind in _KINDS if kind in tree):
            tree[kind] = {name: tree[kind][name] for name in _names(own, kind)}
        for key, kind in (("Q", "states"), ("R", "inputs")):
            if key in tree["cost"]:
                order = [_names(today, kind).index(name) for name in _names(own, kind)]
                tree["cost"][key] = _reordered(tree["cost"][key], order)
        if self._has_an_estimator:
            sensors = own_tree.get("measurements", {}) | tree.get("measurements", {})
            tree["measurements"] = {name: _in_full(sensors[name]) for name in _names(own, "measurements")}
            tree["hardware"] = {"sample_time": own.hardware.sample_time} | tree.get("hardware", {})
        return read_scenario(tomlkit.dumps(tree), today.source, [today.targets[name] for name in own.targets])

    @property
    def _has_other_samples(self) -> bool:
        """A cost that is stated sample by sample holds for one sample time only."""
        return not has_target(self.today) and self.today.hardware.sample_time != self.own.hardware.sample_time

    @property
    def _has_an_estimator(self) -> bool:
        return bool(self.own.measurements or self.own.hardware.offset_free)

    @property
    def _needs_rearranging(self) -> bool:
        kinds = (*_KINDS, "measurements") if self._has_an_estimator else _KINDS
        return any(_names(self.own, kind) != _names(self.today, kind) for kind in kinds)


comparison_of = lru_cache(maxsize=32)(Comparison)


def _names(scenario: Scenario, kind: str) -> list[str]:
    return [signal.name for signal in getattr(scenario, kind)]


def _constants_and_formulas(scenario: Scenario) -> set[str]:
    return {*scenario.parameters, *scenario.definitions, *scenario.tables}


def _words(formula: object) -> list[str]:
    return re.findall(r"[\w.]+|\S", str(formula))


def _words_of_equations(scenario: Scenario, states: list[str]) -> list[str]:
    tree = parse_toml(scenario.text)
    formulas = [lookup(tree, ("states", name, key)) for name in states for key in ("rate", "next")]
    formulas += [lookup(tree, ("unknowns", name)) for name in names_in(tree, "unknowns")]
    return [word for formula in formulas if formula is not None for word in _words(formula)]


def _reordered(weights: Any, order: list[int]) -> Any:
    """A number, a diagonal or rows."""
    if isinstance(weights, list) and len(weights) == len(order):
        return [_reordered(weights[index], order) for index in order]
    return weights


def _in_full(sensor: Any) -> Any:
    """TOML would put the short ones before the others."""
    return sensor if isinstance(sensor, dict) else {"value": sensor}
