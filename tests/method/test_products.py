"""The kernels' own products of small matrices, against NumPy's."""

import numba
import numpy as np

from separatrix.engine.compiled.products import product, times_transposed, transposed_times


@numba.njit
def three_ways(left, right, flipped_left, flipped_right, total):
    product(left, right, total, True)
    return transposed_times(flipped_left, right), times_transposed(left, flipped_right)


def test_products_of_any_shape_are_right_and_write_nothing_beyond_their_result():
    rng = np.random.default_rng(0)
    for rows, inner, columns in [(1, 1, 1), (6, 5, 32), (96, 48, 48), *rng.integers(1, 80, (30, 3))]:
        left, right = (rng.standard_normal(shape, np.float32) for shape in ((rows, inner), (inner, columns)))
        room = np.ones((rows + 8, columns), np.float32)
        for found in (*three_ways(left, right, left.T.copy(), right.T.copy(), room[:rows]), room[:rows] - 1):
            np.testing.assert_allclose(found, left.astype(float) @ right, atol=1e-4)
        assert (room[rows:] == 1).all()
