"""Growth with the number of states, on a chain of inverted pendulums that pull on their neighbours."""

import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from chain import chain
from choosing import chosen
from fresh_process import Usage, design_alone
from grading import Excess, excess
from references import optima

from separatrix.controllers import load_controller
from separatrix.engine import restore

STATES = (2, 4, 8, 12, 24)


@dataclass(frozen=True)
class Growth:
    states: int
    usage: Usage
    controller: Excess
    lqr: Excess


def measure(sizes: Sequence[int] = STATES) -> list[Growth]:
    return [_growth(states) for states in sizes]


def table(rows: list[Growth]) -> str:
    figures = "settled | median excess | 95th percentile | worst"
    lines = [f"| states | design | peak memory | verification | {figures} | LQR: {figures} |", "|---" * 12 + "|"]
    for row in rows:
        usage = f"{row.usage.design_seconds:.3g} s | {row.usage.peak_bytes / 1e6:.0f} MB"
        verdict = "passed" if row.usage.passed else "fell short"
        lines.append(f"| {row.states} | {usage} | {verdict} | {row.controller.cells()} | {row.lqr.cells()} |")
    return "\n".join(lines)


def _growth(states: int) -> Growth:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "chain.json")
        usage = design_alone(chain(states // 2), save=path)
        result = restore(load_controller(path))
    known = optima(f"chain_{states}")
    return Growth(states, usage, *(excess(result.scenario, law, known) for law in (result.controller, result.lqr)))


if __name__ == "__main__":
    print(table(measure([int(size) for size in chosen([str(size) for size in STATES], __doc__)])))
