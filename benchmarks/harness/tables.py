"""Markdown tables, printed a row at a time so that a run which is cut short still leaves its figures."""

from collections.abc import Iterable
from typing import NamedTuple


class Comparison(NamedTuple):
    """The product beside a peer, both timed in the same run."""

    work: str
    peer: str
    seconds: float
    peer_seconds: float
    goal: float  # how many times faster than the peer the product should be
    note: str = ""

    def cells(self) -> list[str]:
        ratio = self.peer_seconds / self.seconds
        times = f"{self.seconds * 1e3:.4g} ms", f"{self.peer_seconds * 1e3:.5g} ms"
        return [self.work, self.peer, *times, f"{ratio:.3g}", f"{self.goal:.3g}", met(ratio >= self.goal), self.note]


class Reading(NamedTuple):
    """A figure that should stay under a limit."""

    what: str
    value: float
    limit: float
    unit: str
    note: str = ""

    def cells(self) -> list[str]:
        figures = f"{self.value:.4g} {self.unit}", f"{self.limit:g} {self.unit}"
        return [self.what, *figures, met(self.value <= self.limit), self.note]


def print_table(header: str, rows: Iterable[Iterable[str]]) -> None:
    print(f"| {header} |\n{'|---' * (header.count('|') + 1)}|", flush=True)
    for cells in rows:
        print(f"| {' | '.join(cells)} |", flush=True)
    print(flush=True)


def print_comparisons(rows: Iterable[Comparison]) -> None:
    print_table("work | peer | ours | peer's | times faster | goal | met | note", (row.cells() for row in rows))


def print_readings(rows: Iterable[Reading]) -> None:
    print_table("what | measured | limit | met | note", (row.cells() for row in rows))


def met(goal_is_met: bool) -> str:
    return "yes" if goal_is_met else "**no**"


def percent(value: float) -> str:
    """An infinite excess stands for a run that failed."""
    if value == float("inf"):
        return "fails"
    return f"{value:.2g} %" if abs(value) < 10 else f"{value:.0f} %"
