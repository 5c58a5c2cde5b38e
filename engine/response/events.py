"""When an experiment makes something jump, since a response is measured from there."""

from __future__ import annotations

from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from separatrix.engine.scenario import Experiment, Scenario

_SAMPLES = 2000  # over a run, between which jumps are sought
_JUMP = 0.02  # of a formula's whole swing: less is no event
_BRIEF = 0.02  # of the run: a shorter pulse is one event
_MOST_EVENTS = 4


def event_times(experiment: Experiment, scenario: Scenario, duration: float) -> tuple[float, ...]:
    """When a set-point, a load or a parameter jumps, or a manual spell begins or ends. Of many, only the last."""
    from separatrix.engine.simulation.plant_changes import as_texts, formulas_of_time, read_changes
    from separatrix.engine.simulation.surroundings import parts_of_time

    texts = [*experiment.setpoints.values(), *experiment.parameters.values(), *experiment.manual.values()]
    texts += experiment.disturbances if isinstance(experiment.disturbances, tuple) else []
    formulas = [*formulas_of_time(scenario, tuple((str(text), str(text)) for text in texts), "").values()]
    plant = read_changes(
        scenario, (), *(as_texts(getattr(experiment, key), key) for key in ("definitions", "loads")), ()
    )
    formulas += [*plant.loads.values(), *(plant.definitions[name] for name in experiment.definitions)]
    if not formulas:
        return ()
    values = parts_of_time(formulas)
    grid = np.linspace(0, duration, _SAMPLES)
    sampled = np.nan_to_num(values(grid[:, None]))
    least = _JUMP * np.ptp(sampled, axis=0)
    rows, columns = np.nonzero(np.abs(np.diff(sampled, axis=0)) > least)
    if not len(rows):
        return ()

    def at(times: np.ndarray) -> np.ndarray:
        return np.asarray(values(times[:, None])[np.arange(len(times)), columns])

    early, late = grid[rows], grid[rows + 1]
    for _ in range(30):  # what is merely steep shrinks to nothing
        middle = (early + late) / 2
        in_first_half = np.abs(at(middle) - at(early)) > np.abs(at(late) - at(middle))
        early, late = np.where(in_first_half, early, middle), np.where(in_first_half, middle, late)
    jumps = late[(np.abs(at(late) - at(early)) > least[columns]) & (early > 0) & (late < duration)]
    times = sorted({float(f"{time:.8g}") for time in jumps})
    times = [time for before, time in pairwise([-np.inf, *times]) if time - before > _BRIEF * duration]
    return tuple(times if len(times) <= _MOST_EVENTS else times[-1:])
