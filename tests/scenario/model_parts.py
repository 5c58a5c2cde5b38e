"""A user's second module, whose helpers the traced models call."""

import math
from dataclasses import dataclass

from numpy import zeros


def gravity(angle, length=0.5):
    return 9.81 / length * math.sin(angle)


@dataclass(frozen=True)
class Spring:
    stiffness: float

    def force(self, x):
        return self.stiffness * math.tanh(x)


class Plant(Spring):
    @property
    def damping(self):
        return math.sqrt(self.stiffness)

    def force(self, x):
        return super().force(x) + math.atan(x)

    def __call__(self, t, x, u, params):
        rates = zeros(2)
        rates[:] = x[1], u[0] - self.force(x[0]) - self.damping * x[1]
        return rates
