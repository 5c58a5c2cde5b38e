"""A bound on one figure of an experiment."""

from typing import NamedTuple


class Figure(NamedTuple):
    words: str
    unit: str = ""  # if it is neither the signal's nor the time's
    is_margin: bool = False  # of the linearised loop, and bounded from below


# By their keys in an experiment.
FIGURES = {
    "overshoot": Figure("overshoot", " %"),
    "settling_time": Figure("settling time"),
    "rms_error": Figure("RMS error"),
    "peak_input": Figure("peak"),
    "phase_margin": Figure("phase margin", "°", is_margin=True),
    "gain_margin": Figure("gain margin", " dB", is_margin=True),
}


class Spec(NamedTuple):
    experiment: str
    figure: str  # a key of FIGURES
    signal: str
    bound: float
