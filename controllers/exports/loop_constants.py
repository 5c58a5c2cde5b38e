"""The tables that a sampled loop needs beside the law's. `separatrix.controllers.regulation` says more about each."""

import numpy as np
from numpy.typing import ArrayLike

from separatrix.controllers import regulation
from separatrix.controllers.exports.constants import Constant, checked_constants, constants_of
from separatrix.controllers.laws.form import Table
from separatrix.controllers.regulation import Estimator, OffsetRemoval
from separatrix.controllers.state_feedback import StateFeedback

_Tables = list[tuple[Table, ArrayLike]]


def all_constants(controller: StateFeedback) -> list[Constant]:
    """The law's, and with a sample time the loop's."""
    return constants_of(controller) + checked_constants(_loop_tables(controller))


def _loop_tables(controller: StateFeedback) -> _Tables:
    if controller.sample_time is None:
        return []
    tables: _Tables = [
        (Table("first_input", ("INPUTS",), "Held until the law gives one"), controller(controller.target))
    ]
    if controller.regulation:
        tables += _filter_tables(controller.regulation.estimator)
        tables += _shift_tables(controller.regulation.removal, controller) if controller.regulation.removal else []
    return tables


def _filter_tables(estimator: Estimator) -> _Tables:
    each, states, sensors = ("ESTIMATES",), ("STATES",), ("MEASUREMENTS",)
    counts = {
        "substeps": ("Linearisations of the model in a sample", estimator.substeps),
        "halvings": ("Of a substep, for its matrix exponential", estimator.halvings),
        "order": ("Of that exponential's Taylor series", regulation.TAYLOR_ORDER),
        "passes": ("Linearisations of the sensors at a restart", estimator.passes),
    }
    numbers: dict[str, tuple[tuple[str, ...], str, ArrayLike]] = {
        "interval": ((), "The length of a halved substep", estimator.step),
        "known_start": ((), "The share of the spread that is left when the start is given", regulation.KNOWN_START),
        "lost": ((), "So many spreads or reaches tell nothing", regulation.LOST),
        "surprise": ((), "A miss of so many deviations, plus the leeway, restarts it", regulation.SURPRISE_DEVIATIONS),
        "leeway": ((), "In reaches", regulation.SURPRISE_REACH),
        "noise": (sensors, "The standard deviation of each measurement", estimator.noise),
        "periods": (sensors, "A full turn of a measurement that is an angle, or 0", estimator.periods),
        "reach": (sensors, "How much a measurement changes over the states' half-ranges", estimator.reach),
        "drift": (2 * each, "The root of the covariance that a sample adds to q = (x, loads)", estimator.drift),
        "spread": (each, "The standard deviations of q at a restart", estimator.spread),
        "usual_low": (states, "A restart begins from a state above this", estimator.usual[:, 0]),
        "usual_high": (states, "And below this", estimator.usual[:, 1]),
        "low": (each, "q stays above this, where the model is defined", estimator.bounds[:, 0]),
        "high": (each, "And below this", estimator.bounds[:, 1]),
    }
    return [
        *((Table(f"filter_{name}", (), meaning, whole=True), count) for name, (meaning, count) in counts.items()),
        *((Table(f"filter_{name}", shape, meaning), values) for name, (shape, meaning, values) in numbers.items()),
    ]


def _shift_tables(removal: OffsetRemoval, controller: StateFeedback) -> _Tables:
    each = ("SHIFTS",)
    numbers: dict[str, tuple[tuple[str, ...], str, ArrayLike]] = {
        "freedom": (2 * each, "The root of the cost's inverse Hessian, by the shift of (x, u)", removal.freedom),
        "sizes": (each, "Against which a step of the shift is measured", removal.sizes),
        "pace": ((), "The share of a small step that one sample takes", removal.pace),
        "balance_slack": ((), "How far a steady state may miss its equations", regulation.BALANCE_SLACK),
        "limit_slack": ((), "And its limits", regulation.LIMIT_SLACK),
        "low": (each, "The shifted operating point stays above this", removal.bounds[:, 0]),
        "high": (each, "And below this", removal.bounds[:, 1]),
    }
    if controller.schedule is None:
        numbers["rest"] = (each, "The operating point without a shift", np.append(controller.target, removal.trim))
    return [(Table(f"shift_{name}", shape, meaning), values) for name, (shape, meaning, values) in numbers.items()]
