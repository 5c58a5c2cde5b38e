"""What a random sample supports about the whole region."""

import math

from scipy.special import betaincinv

CONFIDENCE = 0.95


def upper_bound(bad: int, count: int) -> float:
    """On the share that is bad, by Clopper and Pearson's exact method, rounded up to two digits."""
    if bad >= count:
        return 1.0
    return rounded_up(float(betaincinv(bad + 1, count - bad, CONFIDENCE)))


def rounded_up(value: float) -> float:
    """To two digits, so that "under" stays true in print."""
    if not 0 < value < math.inf:
        return value
    unit = 10.0 ** (math.floor(math.log10(value)) - 1)
    return float(f"{math.ceil(value / unit - 1e-9) * unit:.2g}")
