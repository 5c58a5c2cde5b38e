"""A design's diagnostics and curves as JSON data, for the controller file."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from separatrix.engine.basics.arrays import Array, Indices
from separatrix.engine.basics.records import from_record, to_record
from separatrix.engine.basics.settings import INTEGRATOR_NAMES
from separatrix.engine.delivery.diagnostics import Diagnostics
from separatrix.engine.manifold.curve import ALONG_CURVE, Curve, CurveEnd

# Enough to draw. The law does not depend on them.
_MOST_CURVES, _MOST_POINTS, _DIGITS = 60, 50, 6
_THINNED = (
    f"The curves are thinned for drawing: at most {_MOST_CURVES} curves of {_MOST_POINTS} points, rounded to "
    f"{_DIGITS} digits, so H does not follow from their x and costate. `separatrix design --curves` saves all exactly."
)


class Evidence(NamedTuple):
    duration: float  # that a run is given to settle
    diagnostics: Diagnostics
    curves: tuple[Curve, ...]


def write_evidence(evidence: Evidence, preferred: Sequence[int] = ()) -> dict[str, Any]:
    """Up to half of the curves are the first of those at the `preferred` places."""
    diagnostics, first = evidence.diagnostics, np.array(preferred[: _MOST_CURVES // 2], dtype=np.int64)
    others = np.setdiff1d(np.arange(len(evidence.curves)), first)
    kept = np.union1d(first, others[_spread(len(others), _MOST_CURVES - len(first))])
    figures = to_record(diagnostics) | {"poles": [[pole.real, pole.imag] for pole in diagnostics.poles]}
    figures["empty_states"] = _rounded(diagnostics.empty_states).tolist() if diagnostics.empty_share else []
    del figures["seconds"]
    if not diagnostics.horizon:
        del figures["horizon"]
    return {
        "duration": evidence.duration,
        "diagnostics": figures,
        "note": _THINNED,
        "curves": _write_curves([evidence.curves[i] for i in kept]),
    }


def read_evidence(data: dict[str, Any], n: int, m: int) -> Evidence:
    """Raises KeyError, TypeError or ValueError if the data is damaged."""
    figures = data["diagnostics"]
    empty, has_lqr = dict(figures).get("empty_states"), not dict(figures).get("horizon")
    diagnostics = from_record(
        Diagnostics,
        figures,
        P=_array(figures["P"], n, n) if has_lqr else None,
        gain=_array(figures["gain"], m, n) if has_lqr else None,
        poles=tuple(complex(*pole) for pole in _array(figures["poles"], n, 2)) if has_lqr else (),
        seconds=None,
        empty_states=_array(empty, len(empty), n) if empty else np.zeros((0, n)),
    )
    return Evidence(float(data["duration"]), diagnostics, tuple(_read_curve(curve, n) for curve in data["curves"]))


def _spread(count: int, most: int) -> Indices:
    """Evenly, with the first and the last."""
    return np.arange(count) if count <= most else np.arange(most) * (count - 1) // (most - 1)


def _write_curves(curves: Sequence[Curve]) -> list[dict[str, Any]]:
    rows = [_spread(len(curve.t), _MOST_POINTS) for curve in curves]
    written: list[dict[str, Any]] = [
        {"end": each.end.name, "first_cut": each.first_cut, "integrator": each.integrator, "xi": to_record(each.xi)}
        for each in curves
    ]
    for name in ALONG_CURVE if curves else ():
        numbers = np.concatenate([getattr(curve, name)[kept] for curve, kept in zip(curves, rows, strict=True)])
        parts = np.split(_rounded(numbers), np.cumsum([len(kept) for kept in rows])[:-1])
        for record, part in zip(written, parts, strict=True):
            record[name] = part.tolist()
    return written


def _rounded(numbers: Array) -> Array:
    """To a few digits of each column's spread, which keeps the file short."""
    spread = np.maximum(np.ptp(numbers, axis=0), 1e-9 * np.abs(numbers).max(axis=0))
    unit = 10.0 ** np.clip(_DIGITS - np.ceil(np.log10(spread + 1e-300)), 0, 22)
    return np.asarray(np.round(numbers * unit) / unit)


def _read_curve(data: dict[str, Any], n: int) -> Curve:
    k = len(data["t"])
    t, value, hamiltonian = (_array(data[name], k) for name in ("t", "value", "hamiltonian"))
    x, costate = (_array(data[name], k, n) for name in ("x", "costate"))
    first_cut = None if data["first_cut"] is None else float(data["first_cut"])
    integrator, xi = data.get("integrator"), None if data.get("xi") is None else _array(data["xi"], n)
    if integrator not in (None, *INTEGRATOR_NAMES):
        raise ValueError(f"{integrator!r} is no integrator")
    return Curve(t, x, costate, value, hamiltonian, CurveEnd[data["end"]], first_cut, integrator, xi, thinned=True)


def _array(data: Any, *shape: int) -> Array:
    array = np.array(data, dtype=float)
    if array.shape != shape or not np.isfinite(array).all():
        raise ValueError(f"expected finite numbers in the shape {shape}")
    return array
