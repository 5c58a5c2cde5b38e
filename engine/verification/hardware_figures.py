"""What a loop was found to tolerate, as plain data. engine/regulation/ measures it."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Margin:
    """Of the loop linearised at rest, opened at one actuator while the others stay closed.

    In a report with set-points and a target, each figure is the narrowest of those at the values that were tried.
    Frequencies are in radians per unit of time, and None where the margin is unbounded.
    """

    input: str
    least_gain: float  # the loop is stable while the input's effect is multiplied by a factor between these
    most_gain: float
    delay: float  # that it tolerates, beyond the sampling's own
    phase: float | None = None  # in degrees, of lag or of lead. None in a report from before it was measured.
    crossover: float | None = None  # the frequency of the phase margin
    least_gain_frequency: float | None = None  # at which the loop would swing with that gain
    most_gain_frequency: float | None = None
    state: str = ""  # the actuator, if the input is only its rate

    @property
    def actuator(self) -> str:
        return self.state or self.input

    @property
    def gain_down(self) -> float:
        """In dB, as `gain_up` is. Both are positive."""
        return -20 * math.log10(self.least_gain) if self.least_gain else math.inf

    @property
    def gain_up(self) -> float:
        return 20 * math.log10(self.most_gain)

    @property
    def gain(self) -> float:
        """The gain margin in dB: the lesser of those downward and upward."""
        return min(self.gain_down, self.gain_up)

    @property
    def gain_in_words(self) -> str:
        """Such as "−6.02 dB and +12 dB"."""
        ways = [
            f"{sign}{size:.3g} dB" for sign, size in (("−", self.gain_down), ("+", self.gain_up)) if size < math.inf
        ]
        return " and ".join(ways) or "unlimited"

    @property
    def phase_crossover(self) -> float | None:
        """The frequency of `gain`."""
        return self.least_gain_frequency if self.gain_down < self.gain_up else self.most_gain_frequency

    @property
    def frequencies(self) -> tuple[float | None, ...]:
        return self.crossover, self.least_gain_frequency, self.most_gain_frequency


@dataclass(frozen=True)
class WholeLoopTrial:
    """With the estimator, noise, bad readings and an unknown start, from starts that the law itself stabilises."""

    starts: int
    settled: int  # came as near to the target as the noise allows, and stayed
    broke_limit: int  # of those, without their spikes and dropouts
    broke_far: int  # of those again: by more than the room that any feedback needs
    worst_breach: float  # in half-ranges, or in a constraint's slack
    need_the_start: int  # not settled, though they do if the estimator is given x0
    median: float  # of the cost above that with exact states, in percent
    p95: float
    input_noise: tuple[float, ...]  # each input's standard deviation at the target
    lost_starts: tuple[tuple[float, ...], ...]
    # Not settled, though they do without their spikes and dropouts. None in a report from before the trial had any.
    need_good_readings: int | None = None
    misread_breach: float = 0.0  # the worst breach of a settled run with its spikes and dropouts


@dataclass(frozen=True)
class Robustness:
    """With each independent parameter of the plant up to 10 % high or low, from starts that the law stabilises.

    Where the problem is posed sample by sample, the inputs have loads and wrong gains instead, and an offset is from
    where the law rests without them.
    """

    parameters: tuple[str, ...]
    starts: int
    settled: int  # came to rest, with any offset-free states on target
    broke_limit: int  # of those
    offset: float  # the largest that they rest with, in the unit of its state; of the offset-free states if any
    offset_state: str


@dataclass(frozen=True)
class RateNeeded:
    """Of a continuous law whose input is held."""

    sample_time: float  # the longest round one that was found to cost little more
    unstable_from: float  # the first sample time at which the target turns unstable; infinite if none was found
    tried: int  # hard starts that were run at `sample_time`
    held: int  # the files' spelling of `stabilised`

    @property
    def stabilised(self) -> int:
        return self.held


@dataclass(frozen=True)
class DisturbanceGain:
    """Of the sampled loop near its target, from the disturbances to the root of the rest of the cost."""

    share: float  # of the gain that the cost allows. Above 1, some disturbance gives a run from rest a positive cost.
    frequency: float  # at which it is reached, in radians per unit of time
    gamma: float | None  # the gain that is allowed, unless the cost weighs the disturbances differently


@dataclass(frozen=True)
class SinglePrecision:
    """Runs of the whole loop in single precision, under a load and without noise, beside the same in double."""

    refusal: str  # why `float` cannot carry the controller, or empty
    runs: int = 0  # none where its tables or its signals already show that
    duration: float = 0.0
    difference: float = 0.0  # the largest, in the unit of its state
    state: str = ""
    is_short: bool = False  # the sampling is so fast that the runs end before the loop has settled


@dataclass(frozen=True)
class HardwareFigures:
    """A part is missing where it does not apply, or where there was no time for it."""

    margins: tuple[Margin, ...]
    whole_loop: WholeLoopTrial | None
    robustness: Robustness | None
    rate: RateNeeded | None
    disturbance_gain: DisturbanceGain | None = None
    single_precision: SinglePrecision | None = None
    setpoints_tried: int = 1  # the values of the set-points at which the loop was linearised
    samples_in_a_hold: int = 1  # that the runs took as one, where sampling is very fast
    sentences: int = 0  # how many of the report's remarks, from the first on, are on these figures
