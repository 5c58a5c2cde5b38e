"""Numbers and functions in `double` or in `float`."""

import math
from dataclasses import dataclass

import numpy as np

from separatrix.controllers.errors import ExportError


@dataclass(frozen=True)
class Precision:
    real: str
    suffix: str  # of literals and of math.h's functions
    size: int

    def number(self, value: float) -> str:
        if not math.isfinite(value):
            return str(value).replace("inf", "(real)INFINITY").replace("nan", "(real)NAN")
        if not self.suffix:
            return repr(float(value))
        if abs(value) > float(np.finfo(np.float32).max):
            raise ExportError(
                f"the law contains the number {value:g}, too large for float. Export in double precision."
            )
        return f"{np.float32(value)!s}f"


DOUBLE, SINGLE = Precision("double", "", 8), Precision("float", "f", 4)
