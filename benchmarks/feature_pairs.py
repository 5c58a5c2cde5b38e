"""Each pair that docs/features.md marks as working, designed by itself at default settings, reopened and exported.

With names, only the pairs that have one of them. Needs gcc.
"""

import tempfile
import time
from pathlib import Path

from harness.choosing import chosen
from harness.feature_checks import disagreement, in_c, in_python, reopened, unmet
from harness.features import FEATURES, WORKS, marks_of_pairs, scenario_with
from harness.tables import met, percent, print_table

from separatrix.engine import closed_loop_system, design, frequency_analysis, warm_up

AGREEMENT = 1e-9


def cells(pair: tuple[str, ...]) -> list[str]:
    began = time.process_time()
    made = design(scenario_with(pair))
    seconds = time.process_time() - began
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        result = reopened(made, folder)
        faults, law = unmet(pair, result), result.controller
        steps = {"Python": in_python(law), "C": in_c(law, folder)}
        faults += [language for language, step in steps.items() if not disagreement(law, step) < AGREEMENT]
        for suffix in (".m", ".csv", ".mat", ".zip"):
            law.export(folder / f"law{suffix}")
    faults += ["margins"] * (not frequency_analysis(result).is_stable)
    closed_loop_system(result)
    report = result.report
    figures = [result.diagnostics.law, f"{seconds:.1f} s", met(report.passed), percent(report.controller.p95)]
    return [" + ".join(pair), *figures, ", ".join(faults) or "none", "" if report.passed else report.verdict]


if __name__ == "__main__":
    names = set(chosen(FEATURES, __doc__))
    pairs = [pair for pair, mark in marks_of_pairs().items() if mark == WORKS and names & set(pair)]
    warm_up()
    print_table("pair | law | design | passed | extra cost, 95th percentile | failed checks | note", map(cells, pairs))
