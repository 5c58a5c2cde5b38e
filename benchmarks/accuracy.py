"""The excess cost of the exported controller and of LQR over the best known optimum, on the shipped plants."""

import time
from collections.abc import Callable, Iterator, Sequence

import numpy as np
from choosing import chosen
from grading import Excess, excess, run_costs
from references import PLANTS, WITHOUT_TABLE, Optima, optima, scenario_of, uniform_starts
from scaled_plant import ScaledPlant

from separatrix.controllers.laws import form_of
from separatrix.engine import Design, InputError, design, warm_up

STARTS = 50  # for a plant that is compared with LQR

_FIGURES = "settled | median | 95th percentile | worst"
_DESIGN = "plant | states | law | design | verdict"


def print_tables(plants: Sequence[str]) -> None:
    print_excesses([plant for plant in plants if plant not in WITHOUT_TABLE], optima)
    if untabulated := [plant for plant in plants if plant in WITHOUT_TABLE]:
        print("\nThe change in cost from LQR's, on the starts that LQR settles:\n")
        _print_table(f"{_DESIGN} | LQR: settled | of those: {_FIGURES}", untabulated, _beside_lqr)


def print_excesses(plants: Sequence[str], optima_of: Callable[[str], Optima]) -> None:
    def figures(plant: str, result: Design) -> Iterator[str]:
        known = optima_of(plant)
        for law in (result.controller, result.lqr):
            yield excess(result.scenario, law, known).cells()

    if plants:
        _print_table(f"{_DESIGN} | {_FIGURES} | LQR: {_FIGURES}", plants, figures)


def _print_table(header: str, plants: Sequence[str], figures: Callable[[str, Design], Iterator[str]]) -> None:
    """Row by row, since each may take minutes. A plant that is refused keeps its row."""
    warm_up()
    print(f"| {header} |\n{'|---' * (header.count('|') + 1)}|")
    for plant in plants:
        try:
            scenario, began = scenario_of(plant), time.perf_counter()
            result = design(scenario)
        except InputError as error:
            print(f"| {plant} | | | | no design: {' '.join(str(error).split())} |", flush=True)
            continue
        seconds, verdict = time.perf_counter() - began, "passed" if result.report.passed else "fell short"
        cells = [plant, str(len(scenario.states)), form_of(result.controller.law).kind, f"{seconds:.3g} s", verdict]
        print(f"| {' | '.join([*cells, *figures(plant, result)])} |", flush=True)


def _beside_lqr(_plant: str, result: Design) -> Iterator[str]:
    scenario = result.scenario
    starts, horizon = uniform_starts(scenario, STARTS), ScaledPlant(scenario).usual_horizon
    lqr = run_costs(scenario, result.lqr, starts, horizon)
    held = np.isfinite(lqr)
    yield f"{held.sum()}/{STARTS}"
    if held.any():
        yield Excess.of(run_costs(scenario, result.controller, starts[held], horizon), lqr[held]).cells()


if __name__ == "__main__":
    print_tables(chosen(PLANTS + WITHOUT_TABLE, __doc__))
