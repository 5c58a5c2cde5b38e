"""Advice in a form that a program can carry out."""

import json
from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class Change:
    key: tuple[str, ...]  # the place in the scenario file
    value: str  # as JSON; null removes the key


@dataclass(frozen=True)
class Suggestion:
    words: str
    changes: tuple[Change, ...]

    @staticmethod
    def of(words: str, values: Mapping[tuple[str, ...], object]) -> "Suggestion":
        return Suggestion(words, tuple(Change(key, json.dumps(value)) for key, value in values.items()))
