"""The ways in which the engine declines to give a result."""

from collections.abc import Sequence

from separatrix.engine.basics.suggestions import Suggestion

NO_FUNCTION = "There is no function"  # begins a reason, which the window answers by offering a table of that name


class InputError(ValueError):
    """Something the user gave cannot be used. The message says why and what to do.

    `key` is the dotted place in the scenario, such as "states.omega.rate", and `column` counts from 1 in its formula.
    `undefined` lists every name in that formula which is not declared. `suggestions` are edits that mend the fault.
    """

    def __init__(
        self,
        reason: str,
        *,
        key: str = "",
        column: int | None = None,
        source: str = "",
        undefined: Sequence[str] = (),
        suggestions: Sequence[Suggestion] = (),
    ) -> None:
        super().__init__(reason)
        self.reason = reason
        self.key = key
        self.column = column
        self.source = source
        self.undefined = tuple(undefined)
        self.suggestions = tuple(suggestions)

    def __str__(self) -> str:
        place = ", ".join(part for part in (self.source, self.key, self.column and f"column {self.column}") if part)
        return f"{place}: {self.reason}" if place else self.reason


class Cancelled(Exception):
    """The caller asked for the work to stop."""


class OutOfTime(Exception):
    """A monitor's deadline has passed. Whoever set it catches this, and goes on with what is done."""
