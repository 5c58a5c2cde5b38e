"""The scheduled law in files and exports."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from separatrix.controllers.arrays import Array
from separatrix.controllers.chebyshev import MOST_ORDER
from separatrix.controllers.laws.form import Effort, Table
from separatrix.controllers.laws.network.form import C_NETWORK, MATLAB_NETWORK, NETWORK, PYTHON_NETWORK
from separatrix.controllers.laws.scheduled.law import ScheduledLaw

_PYTHON = """

def _costate(point):
    z, sigma = np.split(point, [len(STATES)])
    return _chebyshev(sigma, ORDERS) @ (z @ LINEAR) + _network(z, sigma @ STEERING)
"""

_C = """
static void law_costate(const real *z, real *costate)
{
    const real *sigma = z + STATES;
    real bias[SIGNALS] = {0}, polynomials[SETPOINTS][HIGHEST_ORDER + 1];
    for (int k = 0; k < SETPOINTS; k++) {
        for (int j = 0; j < WIDTH; j++) bias[j] += sigma[k] * AT(steering[k][j]);
    }
    network(z, bias, costate);
    chebyshev(sigma, polynomials);
    for (int t = 0; t < TERMS; t++) add_linear(series_term(polynomials, orders[t]), z, linear[t], costate);
}
"""

_MATLAB = """
function costate = law_costate(t, point)
z = point(1:numel(t.target));
sigma = point(numel(t.target) + 1:end);
costate = kron(law_chebyshev(sigma, t.orders), z) * t.linear + law_network(t, z, sigma * t.steering);
end
"""


def _effort(sizes: Mapping[str, int]) -> Effort:
    """The stack for Chebyshev's polynomials is counted with the schedule."""
    n, k, orders, network = sizes["STATES"], sizes["SETPOINTS"], sizes["HIGHEST_ORDER"], NETWORK.effort(sizes)
    more = 2 * k * sizes["WIDTH"] + 3 * k * (orders - 1) + sizes["TERMS"] * k + (sizes["TERMS"] - 1) * n * (2 * n + 1)
    return Effort(network.operations + more, network.stack_numbers, network.code_bytes + 400, network.library)


def _build(period: Array, orders: Array, steering: Array, **tables: Any) -> ScheduledLaw:
    NETWORK.build(period=period, **tables)  # checks the layers' sizes
    return ScheduledLaw(orders=orders.astype(int), steering=steering, **tables)


SCHEDULED = replace(
    NETWORK,
    kind="scheduled",
    law=ScheduledLaw,
    build=_build,
    tables=(
        Table("linear", ("TERMS", "STATES", "STATES"), "LQR's dV/dz is z times the series with these coefficients"),
        *(table for table in NETWORK.tables if table.name != "linear"),
        Table("orders", ("TERMS", "SETPOINTS"), "Each term's Chebyshev orders", least=0, most=MOST_ORDER, whole=True),
        Table("steering", ("SETPOINTS", "WIDTH"), "The weights of the scaled set-points in the first layer"),
    ),
    formula=(
        *NETWORK.formula,
        "Here linear is the sum over t of T(orders[t]) linear[t], and sigma steering is added inside a's ramp",
    ),
    python=PYTHON_NETWORK + _PYTHON,
    c=C_NETWORK + _C,
    matlab=MATLAB_NETWORK + _MATLAB,
    effort=_effort,
)
