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

    @property
    def key(self) -> tuple[str, ...]:
        return "experiments", self.experiment, self.figure, self.signal

    @property
    def words(self) -> str:
        figure = FIGURES[self.figure]
        of, side = ("at", "least") if figure.is_margin else ("of", "most")
        return f"{figure.words} {of} {self.signal} at {side} {self.bound:g}{figure.unit} in “{self.experiment}”"

    def allows(self, value: float) -> bool:
        return value >= self.bound if FIGURES[self.figure].is_margin else value <= self.bound
