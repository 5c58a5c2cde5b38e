"""The network law in files and exports."""

from collections.abc import Mapping
from typing import Any

from separatrix.controllers.arrays import Array
from separatrix.controllers.laws.form import Effort, Form, Table
from separatrix.controllers.laws.network.law import NetworkLaw

# These give what the network adds to LQR's costate. `bias` is added to the sums of the first layer.
PYTHON_NETWORK = """\
def _ramp(a):
    return a * (1 + a / np.sqrt(1 + a * a)) / 2


def _network(z, bias):
    stretch = np.abs(z / EXTENT).max(initial=1.0)
    y = z / stretch
    level = abs(y @ METRIC @ y)
    nearness = 1 / np.sqrt(level + CORE)
    signals = _ramp(np.concatenate([y, nearness * y, [np.log(nearness), 1.0]]) @ FIRST + bias)
    signals = _ramp(signals @ SECOND[:-1] + SECOND[-1])
    return stretch * level * nearness * (signals @ LAST[:-1] + LAST[-1])
"""

C_NETWORK = """\
/* Adds `count` signals times the rows of `weights` to the sums, and puts them through the ramp. Then a 1. */
static void hidden_layer(const real *signals, int count, const real (*weights)[WIDTH], real *sums)
{
    for (int i = 0; i < count; i++) {
        const real signal = signals[i];
        for (int j = 0; j < WIDTH; j++) sums[j] += signal * AT(weights[i][j]);
    }
    for (int j = 0; j < WIDTH; j++) sums[j] *= (1 + sums[j] / $sqrt(1 + sums[j] * sums[j])) / 2;
    sums[WIDTH] = 1;
}

/* What the network adds to LQR's costate. `lower` comes with a bias for the first layer, and is overwritten. */
static void network(const real *z, real *lower, real *costate)
{
    real y[FEATURES], upper[SIGNALS] = {0}, stretch = 1, level = 0, nearness, gate;
    for (int i = 0; i < STATES; i++) {
        if ($fabs(z[i]) > stretch * AT(extent[i])) stretch = $fabs(z[i]) / AT(extent[i]);
    }
    for (int i = 0; i < STATES; i++) y[i] = z[i] / stretch;
    for (int i = 0; i < STATES; i++) {
        for (int j = 0; j < STATES; j++) level += y[i] * AT(metric[i][j]) * y[j];
    }
    nearness = 1 / $sqrt($fabs(level) + AT(core));
    gate = stretch * $fabs(level) * nearness;
    for (int i = 0; i < STATES; i++) y[STATES + i] = nearness * y[i];
    y[2 * STATES] = $log(nearness);
    y[2 * STATES + 1] = 1;
    hidden_layer(y, FEATURES, first, lower);
    hidden_layer(lower, SIGNALS, second, upper);
    for (int j = 0; j < STATES; j++) {
        real sum = 0;
        for (int i = 0; i < SIGNALS; i++) sum += upper[i] * AT(last[i][j]);
        costate[j] = gate * sum;
    }
}

static void add_linear(real weight, const real *z, const real (*matrix)[STATES], real *costate)
{
    for (int i = 0; i < STATES; i++) {
        const real weighted = weight * z[i];
        for (int j = 0; j < STATES; j++) costate[j] += weighted * AT(matrix[i][j]);
    }
}
"""

MATLAB_NETWORK = """\
function costate = law_network(t, z, bias)
stretch = max([1, abs(z) ./ t.extent]);
y = z / stretch;
level = abs(y * t.metric * y');
nearness = 1 / sqrt(level + t.core);
lower_signals = law_ramp([y, nearness * y, log(nearness), 1] * t.first + bias);
upper_signals = law_ramp([lower_signals, 1] * t.second);
costate = stretch * level * nearness * ([upper_signals, 1] * t.last);
end

function a = law_ramp(a)
a = a .* (1 + a ./ sqrt(1 + a .* a)) / 2;
end
"""

_PYTHON = """

def _costate(z):
    return z @ LINEAR + _network(z, 0.0)
"""

_C = """
static void law_costate(const real *z, real *costate)
{
    real bias[SIGNALS] = {0};
    network(z, bias, costate);
    add_linear(1, z, linear, costate);
}
"""

_MATLAB = """
function costate = law_costate(t, z)
costate = z * t.linear + law_network(t, z, 0);
end
"""


def _build(period: Array, **tables: Any) -> NetworkLaw:
    law = NetworkLaw(**tables)
    if len(law.first) != 2 * len(period) + 2 or len(law.second) != law.first.shape[1] + 1:
        raise ValueError("`first` needs 2n + 2 rows, and `second` one more row than `first` has columns")
    return law


def _effort(sizes: Mapping[str, int]) -> Effort:
    n, width, features, signals = (sizes[name] for name in ("STATES", "WIDTH", "FEATURES", "SIGNALS"))
    layers = 2 * (features + signals + 7) * width + 2 * signals * n
    return Effort(layers + 5 * n * n + 8 * n + 8, features + 2 * signals, 1900, ("sqrt", "log"))


NETWORK = Form(
    kind="network",
    law=NetworkLaw,
    build=_build,
    tables=(
        Table("linear", ("STATES", "STATES"), "LQR's dV/dz is z times this"),
        Table("metric", ("STATES", "STATES"), "The level q is z'metric z"),
        Table("core", (), "Below this level the network fades out", least=1e-30),
        Table("extent", ("STATES",), "The data lie where |z| <= extent", least=1e-30),
        Table("first", ("FEATURES", "WIDTH"), "The weights of the first layer"),
        Table("second", ("SIGNALS", "WIDTH"), "The weights of the second layer, then its bias"),
        Table("last", ("SIGNALS", "STATES"), "The weights of the output, then its bias"),
    ),
    formula=(
        "In rows: s = max(1, largest of |z[i]|/extent[i]), y = z/s, q = y metric y', r = 1/sqrt(q + core)",
        "ramp(a) = a (1 + a/sqrt(1 + a^2))/2, for each entry",
        "a = ramp([y, r y, log(r), 1] first),  b = ramp([a, 1] second)",
        "dV/dz = s (y linear + q r [b, 1] last)",
    ),
    python=PYTHON_NETWORK + _PYTHON,
    c=C_NETWORK + _C,
    matlab=MATLAB_NETWORK + _MATLAB,
    effort=_effort,
    caveat=(
        "A network's costate is fitted only loosely in the directions that no input feels, so the fit error and the "
        "Hamilton–Jacobi residual can be large while the loop is near-optimal. Judge it by the excess cost."
    ),
)
