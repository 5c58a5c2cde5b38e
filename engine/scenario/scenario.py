"""A problem together with what a user does to one: change it, save it, and send it to another process."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from separatrix.controllers.atomic import write_atomically
from separatrix.engine.basics.errors import InputError
from separatrix.engine.scenario.document import with_values
from separatrix.engine.scenario.formats import with_format_number
from separatrix.engine.scenario.labels import as_mapping
from separatrix.engine.scenario.problem import Problem
from separatrix.engine.scenario.reading import read_problem
from separatrix.engine.scenario.wording import quoted, suggestion


@dataclass(frozen=True)
class Scenario(Problem):
    def with_parameters(self, changes: Mapping[str, float | str]) -> "Scenario":
        """A copy with other values or formulas for some parameters; those that depend on them follow.

        The operating point is found anew. The problem is not checked again, since a mismatched plant need have none.
        """
        changes = as_mapping(changes)
        for name in changes:
            if name not in self.parameters:
                advice = suggestion(name, self.parameters) or "Name the constant under [parameters] first."
                raise InputError(f"There is no parameter {quoted(name)}. {advice}", key=f"parameters.{name}")
            if changes[name] is None:
                raise InputError("Give a number or a formula, not None.", key=f"parameters.{name}")
        return self._edited("parameters", changes)

    def with_settings(self, **changes: Any) -> "Scenario":
        """A copy with other keys under [design]. None makes a key automatic again."""
        return self._edited("design", changes)

    def save(self, path: str | os.PathLike[str]) -> None:
        write_atomically(path, with_format_number(self.text, self).encode())

    def __reduce__(self) -> tuple[Any, ...]:
        """Symbols cannot be pickled, so a scenario travels to another process as its text."""
        return read_scenario, (self.text, self.source), {"name": self.name, "settings": self.settings}

    def _edited(self, section: str, changes: Mapping[str, Any]) -> "Scenario":
        if not changes:
            return self
        return read_scenario(with_values(self.text, section, changes), self.source)


def read_scenario(text: str, source: str) -> Scenario:
    """Without the checks of the problem that it poses."""
    return Scenario(**vars(read_problem(text, source)))
