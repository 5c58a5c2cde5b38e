"""Where a run must not go if it is to meet its specs, for drawing."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from separatrix.engine.basics.arrays import Array
from separatrix.engine.basics.specs import FIGURES, Spec
from separatrix.engine.specs.measuring import Response, measure

if TYPE_CHECKING:
    from separatrix.engine.scenario import Experiment, Scenario
    from separatrix.engine.simulation import Run


class Region(NamedTuple):
    signal: str
    begin: float
    end: float
    low: float  # one of the two is infinite
    high: float
    is_met: bool
    # (k, 2) times and values, in the place of an area. An RMS error forbids none, and is drawn beside the set-point.
    line: Array | None = None


def forbidden_regions(scenario: Scenario, specs: Sequence[Spec], experiment: Experiment, run: Run) -> list[Region]:
    """Of those specs that are this experiment's."""
    regions = []
    for spec in specs:
        is_known = spec.signal in (*scenario.targets, *scenario.definitions)
        if spec.experiment == experiment.name and is_known and not FIGURES[spec.figure].is_margin:
            response = Response(scenario, experiment, run, spec.signal)
            is_met = bool(measure(spec, response).miss <= 0)
            regions += [Region(spec.signal, *box, is_met) for box in _boxes(spec, response)]
            regions += _beside_the_set_point(spec, response, is_met) if spec.figure == "rms_error" else []
    return regions


def _beside_the_set_point(spec: Spec, response: Response, is_met: bool) -> list[Region]:
    run, followed = response.run, response.followed
    wanted = followed.wanted(run) if followed else 0 * run.t
    lines = np.column_stack([run.t, wanted + spec.bound]), np.column_stack([run.t, wanted - spec.bound])
    return [Region(spec.signal, 0.0, run.t[-1], each[:, 1].min(), each[:, 1].max(), is_met, each) for each in lines]


def _boxes(spec: Spec, response: Response) -> Iterator[tuple[float, float, float, float]]:
    whole = max(float(response.run.t[-1]), response.experiment.duration or 0.0)
    if spec.figure == "peak_input":
        yield from _outside(0.0, whole, 0.0, spec.bound)
        return
    for each in response.transients():
        wanted, end = float(each.wanted[-1]), min(each.end, whole)
        if np.ptp(each.wanted) or not math.isfinite(each.final):
            continue
        if spec.figure == "overshoot" and each.overshoot is not None:
            edge = wanted - float(each.error[0]) * spec.bound / 100
            yield (each.begin, end, edge, math.inf) if each.error[0] < 0 else (each.begin, end, -math.inf, edge)
        elif spec.figure == "settling_time" and each.begin + spec.bound < end:
            centre = wanted + each.final * (abs(each.final) <= each.band)
            yield from _outside(each.begin + spec.bound, end, centre, each.band)


def _outside(begin: float, end: float, centre: float, width: float) -> list[tuple[float, float, float, float]]:
    return [(begin, end, centre + width, math.inf), (begin, end, -math.inf, centre - width)]
