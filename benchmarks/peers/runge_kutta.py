"""The classical Runge–Kutta method, on CasADi's symbols."""

from collections.abc import Callable

from casadi import SX


def advanced(slope: Callable[[SX], SX], y: SX, h: SX | float, steps: int) -> SX:
    for _ in range(steps):
        k1 = slope(y)
        k2 = slope(y + h / 2 * k1)
        k3 = slope(y + h / 2 * k2)
        y = y + h / 6 * (k1 + 2 * k2 + 2 * k3 + slope(y + h * k3))
    return y
