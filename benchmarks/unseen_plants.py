"""Accuracy on textbook plants on which it was not tuned."""

from pathlib import Path

from accuracy import Accuracy, excess, table
from references import computed_optima

from separatrix.engine import design, load_scenario

STARTS = 100


def measure() -> list[Accuracy]:
    rows = []
    for path in sorted(Path(__file__).with_name("textbook").glob("*.toml")):
        result = design(load_scenario(path))
        known = computed_optima(result.scenario, STARTS)
        figures = (excess(result.scenario, law, known) for law in (result.controller, result.lqr))
        rows.append(Accuracy(f"{path.stem}, n = {len(result.scenario.states)}", *figures))
    return rows


if __name__ == "__main__":
    print(table(measure()))
