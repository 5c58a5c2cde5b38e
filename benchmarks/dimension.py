"""Growth with the number of states, on a chain of inverted pendulums that pull on their neighbours."""

import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from accuracy import Excess, excess
from fresh_process import Usage, design_alone
from references import computed_optima

from separatrix.controllers import load_controller
from separatrix.engine import restore

STATES = (2, 4, 8, 12)
STARTS = 40


@dataclass(frozen=True)
class Growth:
    states: int
    usage: Usage
    controller: Excess
    lqr: Excess


def measure(sizes: Sequence[int] = STATES, starts: int = STARTS) -> list[Growth]:
    return [_growth(states, starts) for states in sizes]


def table(rows: list[Growth]) -> str:
    figures = "settled | median excess | 95th percentile | worst"
    lines = [f"| states | design | peak memory | verification | {figures} | LQR: {figures} |", "|---" * 12 + "|"]
    for row in rows:
        usage = f"{row.usage.design_seconds:.3g} s | {row.usage.peak_bytes / 1e6:.0f} MB"
        verdict = "passed" if row.usage.passed else "fell short"
        lines.append(f"| {row.states} | {usage} | {verdict} | {row.controller.cells()} | {row.lqr.cells()} |")
    return "\n".join(lines)


def chain(pendulums: int) -> str:
    """The scenario's text. Each pendulum has its own motor and starts up to 2 rad from upright."""
    links = range(pendulums)
    lines = [f'name = "Chain of {pendulums} pendulums"', "[states]"]
    for i in links:
        pulls = "".join(f" + 0.5*sin(theta{j} - theta{i})" for j in (i - 1, i + 1) if j in links)
        lines.append(f'theta{i} = {{ rate = "omega{i}", range = [-2, 2] }}')
        lines.append(f'omega{i} = {{ rate = "sin(theta{i}) - 0.1*omega{i}{pulls} + u{i}", range = [-1, 1] }}')
    running = " + ".join(f"theta{i}^2 + omega{i}^2 + u{i}^2" for i in links)
    return "\n".join([*lines, "[inputs]", *(f"u{i} = {{}}" for i in links), "[cost]", f'running = "{running}"', ""])


def _growth(states: int, starts: int) -> Growth:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "chain.json")
        usage = design_alone(chain(states // 2), save=path)
        result = restore(load_controller(path))
    known = computed_optima(result.scenario, starts)
    return Growth(states, usage, *(excess(result.scenario, law, known) for law in (result.controller, result.lqr)))


if __name__ == "__main__":
    print(table(measure()))
