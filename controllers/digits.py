"""Numbers in print, with as many digits as their range needs: 101325.4 for a pressure that varies by 100."""

import math
from collections.abc import Iterable
from itertools import chain, repeat
from typing import Protocol

_MOST_DIGITS = 15  # that a double holds


class Ranged(Protocol):
    @property
    def name(self) -> str: ...

    @property
    def unit(self) -> str: ...

    @property
    def low(self) -> float: ...

    @property
    def high(self) -> float: ...


def digits_for(low: float, high: float, least: int = 4) -> int:
    """`least` significant digits, and one more for each power of ten by which the range is narrower than its ends."""
    narrowness = max(abs(low), abs(high)) / (high - low) if 0 < high - low < math.inf else 1.0
    return min(least + max(math.floor(math.log10(narrowness)), 0), _MOST_DIGITS)


def shown(value: float, within: Ranged, least: int = 4) -> str:
    return f"{value + 0.0:.{digits_for(within.low, within.high, least)}g}"


def digits_of(signals: Iterable[Ranged]) -> tuple[int, ...]:
    return tuple(digits_for(each.low, each.high) for each in signals)


def shown_values(values: Iterable[float], digits: Iterable[int]) -> str:
    """A value for which no digits are given has four."""
    pairs = zip(values, chain(digits, repeat(4)), strict=False)
    return ", ".join(f"{value + 0.0:.{count}g}" for value, count in pairs)


def named_values(signals: Iterable[Ranged], values: Iterable[float], least: int = 4, *, units: bool = False) -> str:
    pairs = zip(signals, values, strict=True)
    return ", ".join(f"{each.name} = {shown(value, each, least)} {each.unit * units}".rstrip() for each, value in pairs)


def shown_range(low: float, high: float, between: str = ", ") -> str:
    return between.join(f"{end + 0.0:.{digits_for(low, high, 6)}g}" for end in (low, high))
