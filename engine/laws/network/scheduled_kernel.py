"""A scheduled law, compiled: the network's kernel, on a copy of its table that is kept up with the set-points."""

import math
from typing import Any

import numpy as np
from numba import carray

from separatrix.controllers.laws.scheduled.law import RadialLaw, ScheduledLaw
from separatrix.engine.compiled.jit import addressed, call_native
from separatrix.engine.laws.kind import NativeLaw
from separatrix.engine.laws.network.kernel import EXTENT, compile_network, first_layer, widened

_HEADER = 6  # the network's address, the sizes of its table and workspace, the set-points, and both kinds of terms


def compile_scheduled(law: ScheduledLaw) -> NativeLaw:
    """It takes (z, σ). The workspace holds whether it is filled, the last σ, the copy and the network's own."""
    terms, k = law.orders.shape
    network = compile_network(law.at(np.zeros(k)))
    radial = np.zeros((0, 0))  # a row for each term
    if isinstance(law, RadialLaw):
        matrices = law.radial_linear.reshape(len(law.radial_linear), -1)
        radial = np.hstack([law.radial_centres.T, law.radial_slopes.T, matrices])
    header = [network.address, len(network.table), network.workspace_size, k, terms, len(radial)]
    parts = header, network.table, widened(law.steering).ravel(), law.orders.ravel(), law.linear.ravel(), radial.ravel()
    return NativeLaw(scheduled_costate(), np.concatenate(parts), 1 + k + len(network.table) + network.workspace_size)


@addressed
def scheduled_costate(pointer: Any, z: Any, costate: Any, workspace: Any) -> None:
    size, k, terms = int(pointer[1]), int(pointer[3]), int(pointer[4])
    n, width = int(pointer[_HEADER]), int(pointer[_HEADER + 1])
    work = carray(workspace, 1 + k + size + int(pointer[2]))
    network, is_current = work[1 + k :], work[0] > 0
    if not is_current:
        for i in range(size):
            network[i] = pointer[_HEADER + i]
    for j in range(k):
        is_current &= work[1 + j] == z[n + j]
        work[0], work[1 + j] = 1.0, z[n + j]
    if not is_current:
        linear, bias = EXTENT + n + n * n, first_layer(n) + (2 * n + 1) * width  # in the network's table
        steering = _HEADER + size
        orders = steering + k * width
        for i in range(width):
            network[bias + i] = pointer[_HEADER + bias + i]
            for j in range(k):
                network[bias + i] += z[n + j] * pointer[steering + j * width + i]
        for i in range(n * n):
            network[linear + i] = 0.0
        for term in range(terms):
            factor = 1.0
            for j in range(k):
                factor *= math.cos(pointer[orders + term * k + j] * math.acos(min(max(z[n + j], -1.0), 1.0)))
            for i in range(n * n):
                network[linear + i] += factor * pointer[orders + terms * k + term * n * n + i]
        for term in range(int(pointer[5])):
            row, square = orders + terms * (k + n * n) + term * (2 * k + n * n), 1.0
            for j in range(k):
                square += ((z[n + j] - pointer[row + j]) * pointer[row + k + j]) ** 2
            for i in range(n * n):
                network[linear + i] += pointer[row + 2 * k + i] / square**4
    call_native(int(pointer[0]), network, carray(z, n), carray(costate, n), work[1 + k + size :])
