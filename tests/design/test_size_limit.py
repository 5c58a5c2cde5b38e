"""Laws that fit in [hardware] max_bytes."""

import numpy as np
import pytest
from support.designs import excess_over_optima, quickly
from support.plants import on_hardware

from separatrix.engine import InputError, load_scenario


def exported_bytes(result, folder):
    return result.controller.export(folder / "law.c", single_precision=True).table_bytes


def test_a_ridge_gets_a_good_law_in_a_small_table(tmp_path):
    result = quickly(on_hardware(load_scenario("van_der_pol"), max_bytes=8000), curves=400)
    assert 7000 < exported_bytes(result, tmp_path) <= 8000
    assert np.quantile(excess_over_optima(result, "van_der_pol"), 0.95, method="higher") < 2


@pytest.mark.parametrize(("law", "most"), [("polynomial", 400), ("local", 3000), ("network", 600)])
def test_each_kind_of_law_shrinks_to_fit(law, most, tmp_path):
    result = quickly(on_hardware(load_scenario("exponential"), max_bytes=most), law=law, curves=60)
    assert result.settings.law == law
    assert exported_bytes(result, tmp_path) <= most
    assert result.report.controller.p95 < result.report.lqr.p95 / 3


def test_too_little_room_for_lqr_is_refused_with_what_it_takes():
    with pytest.raises(InputError, match=r"hardware\.max_bytes: Even LQR's tables take (\d+) bytes") as refusal:
        quickly(on_hardware(load_scenario("exponential"), max_bytes=64))
    least = int(refusal.value.reason.split("take ")[1].split()[0])
    result = quickly(on_hardware(load_scenario("exponential"), max_bytes=least), curves=10)
    np.testing.assert_allclose(result.controller([[3, -2]]), result.lqr([[3, -2]]))
