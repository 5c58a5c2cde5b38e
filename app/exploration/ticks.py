"""The ticks of a Bode plot's axes, for the window and the written report."""

import math

_ROOM = 44  # pixels that a label needs
_MOST_DECADES = 12  # beyond which the lines between them would only grey the plot


def decade_ticks(low: float, high: float) -> list[float]:
    """The logarithms between these of 1 to 9 times each power of ten."""
    digits = range(1, 10) if high - low <= _MOST_DECADES else [1]
    powers = range(math.floor(max(low, -300)), math.ceil(min(high, 300)) + 1)
    return [value for power in powers for digit in digits if low <= (value := power + math.log10(digit)) <= high]


def decade_label(value: float, per_decade: float) -> str:
    """Empty where a decade of so many pixels has no room for it."""
    power = math.floor(value + 1e-9)
    digit = round(10 ** (value - power))
    if digit not in ((1, 2, 5) if per_decade * math.log10(2) > 1.5 * _ROOM else (1,)):
        return ""
    if power % math.ceil(_ROOM / max(per_decade, 1)):
        return ""
    return f"{digit * 10.0**power:g}" if -4 < power < 5 else f"{digit}e{power}".replace("-", "−")


def degree_step(least: float) -> float:
    """The smallest simple share or multiple of a turn that is no less."""
    return next((step for step in (15, 30, 45, 90, 180) if step >= least), 360 * math.ceil(least / 360))
