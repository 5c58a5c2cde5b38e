"""What a design gains by starting from an earlier one: after a short budget, and after a changed weight."""

import time
from collections.abc import Iterator

from harness.choosing import chosen
from harness.references import text_of
from harness.tables import percent, print_table

from separatrix.engine import Design, Scenario, design, parse_scenario, warm_up

# A budget in seconds that is too short, and a term of the cost with its replacement.
CASES = {
    "pendulum": (2, "0.1*omega^2", "0.15*omega^2"),
    "lane": (3, "10*y^2", "15*y^2"),
    "steering": (4, "0.1*th^2", "0.15*th^2"),
    "wood_berry": (2, "10*change", "15*change"),
}


def timed(scenario: Scenario, start_from: Design | None = None) -> tuple[Design, str]:
    began = time.process_time()
    result = design(scenario, start_from=start_from)
    report = result.report
    figures = f"{percent(report.controller.p95)}{'' if report.passed else ', fell short'}"
    return result, f"{figures} in {time.process_time() - began:.1f} s"


def cells(name: str) -> Iterator[str]:
    (budget, old, new), text, result = CASES[name], text_of(name), None
    yield f"{name}, {budget} s"
    for _ in range(3):
        result, cell = timed(parse_scenario(text).with_settings(time_budget=budget), result)
        yield cell
    changed = parse_scenario(text.replace(old, new))
    yield timed(changed)[1]
    yield timed(changed, design(parse_scenario(text)))[1]


if __name__ == "__main__":
    names = chosen(tuple(CASES), __doc__)
    warm_up()
    print("The 95th percentile of the excess in the final trial, and the processor time.\n")
    header = (
        "plant and short budget | cut | continued | continued again | changed weight, afresh | from the last design"
    )
    print_table(header, map(cells, names))
