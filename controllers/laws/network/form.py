"""The network law in files and exports."""

from dataclasses import replace
from typing import Any

from separatrix.controllers.arrays import Array
from separatrix.controllers.laws.form import Form
from separatrix.controllers.laws.network.law import DeepNetworkLaw, NetworkLaw, deep_costate, network_costate
from separatrix.controllers.runtime.tables import Table


def _build(period: Array, **tables: Any) -> NetworkLaw:
    law = NetworkLaw(**tables)
    if len(law.first) != 2 * len(period) + 2 or len(law.second) != law.first.shape[1] + 1:
        raise ValueError("`first` needs 2n + 2 rows, and `second` one more row than `first` has columns")
    return law


NETWORK = Form(
    kind="network",
    title="a network law",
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
    procedure=network_costate,
    caveat=(
        "A network's costate is fitted only loosely in the directions that no input feels, so the fit error and the "
        "Hamilton–Jacobi residual can be large while the loop is near-optimal. Judge it by the extra cost."
    ),
)

DEEP_NETWORK = replace(
    NETWORK,
    kind="deep_network",
    title="a deep network law",
    law=DeepNetworkLaw,
    first_format=3,
    build=lambda deeper, **tables: DeepNetworkLaw(**vars(_build(**tables)), deeper=deeper),
    tables=(
        *NETWORK.tables,
        Table("deeper", ("DEPTH", "SIGNALS", "WIDTH"), "The weights of each further layer, then its bias"),
    ),
    formula=(*NETWORK.formula[:-1], "For each j in turn, b grows by ramp([b, 1] deeper[j])", NETWORK.formula[-1]),
    procedure=deep_costate,
)
