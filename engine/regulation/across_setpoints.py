"""The linearised loop at other values of the set-points: at the corners of their ranges, and at fresh ones between."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from separatrix.controllers.controller import Controller
from separatrix.controllers.digits import named_values
from separatrix.engine.model import Model
from separatrix.engine.model.scheduled_slopes import linearised_at
from separatrix.engine.regulation.linear_loop import LinearLoop, linearise

_CORNERS, _BETWEEN = 8, 12


class LinearisedAt(NamedTuple):
    model: Model  # of which only the target, the trim and the matrices are those of this place
    loop: LinearLoop
    where: str = ""  # the set-points, unless they have their own values


def at_other_setpoints(model: Model, controller: Controller, rng: Generator) -> Iterator[LinearisedAt]:
    """Those between the corners are a Latin hypercube."""
    if not (schedule := controller.schedule):
        return
    n, k, (low, high) = model.n, len(schedule.setpoints), schedule.ranges.T
    corners = np.unique(np.vstack([np.zeros(k), np.ones(k), rng.integers(2, size=(_CORNERS - 2, k))]), axis=0)
    between = (rng.random((_BETWEEN, k)).argsort(axis=0) + rng.random((_BETWEEN, k))) / _BETWEEN
    values = low + (high - low) * np.vstack([corners, between])
    for setpoints, entries in zip(values, linearised_at(model, schedule, values), strict=True):
        rest = np.append(schedule.at(setpoints)[k : k + n + model.m], np.zeros(model.d))
        rates, weights = np.vsplit(entries[n:].reshape(-1, len(rest)), [n])
        (A, G), Q, N, W = np.hsplit(rates, [n]), weights[:n, :n], weights[:n, n:], weights[n:, n:]
        there = replace(model, target=rest[:n], trim=rest[n:], A=A, G=G, Q=Q, N=N, W=W)
        yield LinearisedAt(there, linearise(there, controller, setpoints), named_values(schedule.setpoints, setpoints))
