"""The engine's kernels compute what a network law's NumPy form does."""

import numpy as np
import pytest
from made_controllers import deep_network, network, radial, scheduled

from separatrix.engine.laws.kinds import native_law


@pytest.mark.parametrize("make", [network, deep_network])
def test_a_network_is_compiled_exactly_near_and_far(make):
    law, rng = make().law, np.random.default_rng(0)
    z = rng.normal(size=(200, 3)) * 10 ** rng.uniform(-6, 4, (200, 1))
    np.testing.assert_allclose(native_law(law).evaluate(z)[0], law.costate(z), rtol=1e-9)


@pytest.mark.parametrize("make", [scheduled, radial])
def test_a_scheduled_law_is_compiled_exactly_whether_or_not_the_setpoints_change(make):
    law, rows = make().law, np.random.default_rng(0).uniform(-1, 1, (6, 3 + 2))
    rows[3, 3:] = rows[2, 3:]
    np.testing.assert_allclose(native_law(law).evaluate(rows)[0][:, :3], law.costate(rows), atol=1e-12)
