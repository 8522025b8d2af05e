"""The estimate of the Hessian, against numpy's own linear algebra."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gammapy_liv.optimize.hessian import BFGSMatrix, log_determinant, solve


def positive_matrix(rng, size):
    """Its parameters differ in scale as an amplitude and a lag do."""
    root = rng.standard_normal((size, 2 * size)) * 10 ** rng.uniform(-8, 8, (size, 1))
    return root @ root.T


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.integers(0, 1000), st.sampled_from([3, 30, 120]))
def test_an_old_factor_solves_the_updated_matrix(seed, size):
    rng = np.random.default_rng(seed)
    start = positive_matrix(rng, size)
    kept, scale = start.copy(), np.sqrt(start.diagonal())
    truth = start + np.diag(start.diagonal() * rng.random(size))
    estimate, mask = BFGSMatrix(start), np.arange(size) != 1
    for number in range(12):
        mask[0] = number != 7
        vector = rng.standard_normal(size) * scale
        step = estimate.solve(vector, mask)
        assert not step[~mask].any()
        assert (estimate.matrix @ step / scale)[mask] == pytest.approx((vector / scale)[mask], abs=1e-7)
        estimate.update(step, truth @ step)
        assert estimate.matrix @ step / scale == pytest.approx(truth @ step / scale, abs=1e-7)
    assert np.array_equal(start, kept)


def test_the_determinant_of_some_rows():
    matrix = positive_matrix(np.random.default_rng(0), 9)
    mask = np.arange(9) != 4
    assert log_determinant(matrix, mask) == pytest.approx(np.linalg.slogdet(matrix[mask][:, mask]).logabsdet)
    matrix[2, 2] *= -1
    assert np.isnan(log_determinant(matrix, mask))


def test_a_singular_matrix_gives_a_step_downhill():
    vector = np.array([1.0, 2.0])
    assert 0 < solve(np.ones((2, 2)), vector, np.ones(2, bool)) @ vector < np.inf
    assert not solve(np.ones((2, 2)), vector, np.zeros(2, bool)).any()
