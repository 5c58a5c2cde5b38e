"""A stand-in for pandas, on which the project does not depend."""

import numpy as np


class Labelled:
    """As much of a pandas Series or DataFrame as the product uses."""

    def __init__(self, values, *axes):
        self.values, self.axes, self.size = np.array(values), list(axes), np.size(values)
        self.T = self.values.T

    def take(self, places, axis):
        return self.values.take(places, axis)

    def __array__(self, dtype=None, copy=None):
        return np.asarray(self.values, dtype)
