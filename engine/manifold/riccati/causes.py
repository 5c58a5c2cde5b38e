"""Why a nonlinear plant may have a mode that its linearisation cannot reach, each with its own remedy."""

import numpy as np

from separatrix.engine.basics.arrays import Array, Mask
from separatrix.engine.basics.errors import InputError
from separatrix.engine.manifold.riccati.reach import Mode, hidden_modes
from separatrix.engine.model import Model
from separatrix.engine.scenario.problem.conservation import check_nothing_conserved
from separatrix.engine.scenario.problem.probe import Probe
from separatrix.engine.scenario.problem.trim.steady_states import SteadyStates
from separatrix.engine.scenario.wording import listed, quoted

_NEARBY = 0.05  # in scales
_TRIALS = 4
_LAST_DIGITS = 1e-15  # of a target


def linearisation(probe: Probe, y: Array) -> tuple[Array, Array]:
    """A and G in half-ranges, without the entries that only the rounding of y makes, such as cos(pi/2)."""
    blur = _LAST_DIGITS * y * probe.rng.uniform(1, 2, len(y))
    slopes, beside = probe.slopes(np.array([y, y + blur]))[:, : probe.n] / probe.half_ranges[:, None]
    slopes = np.nan_to_num(np.where(np.abs(slopes) <= np.abs(beside - slopes), 0.0, slopes))
    return slopes[:, : probe.n] * probe.half_ranges, slopes[:, probe.inputs]


def refuse_known_cause(probe: Probe, mode: Mode) -> None:
    """Returns if the mode is of none of the kinds known here."""
    stuck = int(np.abs(mode.direction).argmax())
    _check_idle_inputs(probe, stuck)
    if mode.at_origin:
        check_nothing_conserved(probe, involving=stuck)
        _check_not_parked(probe, stuck)


def check_some_input_acts(model: Model) -> None:
    """A stable plant needs no input. But under u³ alone, H is flat at the trim in any state, so u stays there."""
    if model.G[:, : model.m].any():
        return
    probe = Probe(model.scenario)
    at_trim, elsewhere = (
        np.abs(np.nan_to_num(probe.slopes(points)[:, : probe.n, probe.inputs])).max(axis=(0, 1))
        for points in (probe.samples, probe.input_samples)
    )
    if elsewhere.any() and not at_trim.any():
        raise _idle(probe, probe.inputs[elsewhere.argmax()], "so the law would never use it")


def _lasting_modes(probe: Probe, y: Array) -> int:
    return sum(not mode.decays for mode in hidden_modes(*linearisation(probe, y)))


def _check_idle_inputs(probe: Probe, stuck: int) -> None:
    """An input such as u in u³, which acts everywhere but at its target."""
    for column, effect in zip(probe.inputs, linearisation(probe, probe.target)[1].T, strict=True):
        moved = probe.target + _NEARBY * probe.scale * np.eye(len(probe.names))[column]
        if not effect.any() and _lasting_modes(probe, moved) < _lasting_modes(probe, probe.target):
            raise _idle(probe, column, f"without it no smooth feedback steers {quoted(probe.names[stuck])}")


def _idle(probe: Probe, column: int, consequence: str) -> InputError:
    name = probe.names[column]
    return InputError(
        f"{quoted(name)} has no first-order effect at its target of {probe.target[column]:g}, as u^3 has none at 0, "
        f"and {consequence}. Let the whole nonlinear term be the input, and work {quoted(name)} out from that; or "
        "rest where it has an effect.",
        key=f"inputs.{name}.target",
    )


def _check_not_parked(probe: Probe, stuck: int) -> None:
    """Brockett's condition: no continuous feedback exists if the plant cannot move in every direction nearby."""
    steady, everything = SteadyStates(probe.problem.draft), np.ones(probe.inputs.stop, dtype=bool)
    nearby = probe.target + _NEARBY * probe.scale * probe.rng.uniform(-1, 1, (_TRIALS, len(probe.names)))
    if _lasting_modes(probe, nearby[0]) >= _lasting_modes(probe, probe.target):
        return
    A, G = linearisation(probe, probe.target)
    moving = np.abs(np.hstack([A, G])).max(axis=1) > 0
    others_still = SteadyStates(probe.problem.draft, rates=np.flatnonzero(moving).tolist())
    for y in nearby[:, : probe.inputs.stop]:
        still = others_still.settle(y, everything) if moving.any() else None
        if still is None or not steady.rests_at(still):
            return
    name = quoted(probe.names[stuck])
    raise InputError(
        f"{name} changes only while other states move, as a wheeled vehicle cannot slide sideways, so no smooth "
        f"feedback exists that parks the plant at a point (Brockett's condition). {_moving_point(probe, moving)}",
        key=f"states.{probe.names[stuck]}.rate",
    )


def _moving_point(probe: Probe, moving: Mask) -> str:
    """A state that no rate depends on, such as a position, can be measured from a point that moves along it."""
    everywhere = np.nan_to_num(probe.slopes(probe.input_samples)[:, : probe.n, : probe.n])
    positions = np.flatnonzero(moving & ~everywhere.any(axis=(0, 1)))
    if not len(positions):
        return "Follow a moving point instead, with the states measured from it."
    drivers = np.flatnonzero(np.hstack(linearisation(probe, probe.target))[positions].any(axis=0))
    return (
        f"Follow a moving point instead: measure {listed(probe.names[i] for i in positions)} from it, by subtracting "
        f'its velocity in the rate, and set `target = "free"` for {listed(probe.names[i] for i in drivers)}.'
    )
