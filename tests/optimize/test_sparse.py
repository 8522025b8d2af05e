"""Sparse Hessians and the average over a light curve's smoothness, against dense algebra and plain sums."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse import csr_array
from scipy.special import logsumexp

import gammapy_liv as liv
from gammapy_liv.optimize import sparse
from gammapy_liv.optimize.hessian import log_determinant, solve
from gammapy_liv.optimize.marginal import LaplaceCorrection, tune
from gammapy_liv.optimize.newton import NewtonMinimiser, damped_information
from gammapy_liv.optimize.objective import Objective
from gammapy_liv.optimize.sparse import SparseFactor, SparseHessian
from tests import samples


@pytest.fixture(params=[0.0, np.inf], ids=["LAPACK", "QDLDL"], scope="module")
def each_solver(request):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sparse, "_NEARLY_DENSE", request.param)
        yield


def with_levels(rng, size, n_levels):
    """A Hessian of scores that each meet one level, and the dense matrix that is left without the levels."""
    scores = (
        rng.standard_normal((6 * size, size)) * (rng.random((6 * size, size)) < 0.3) * 10 ** rng.uniform(-6, 6, size)
    )
    levels = np.arange(len(scores))[:, np.newaxis] % max(n_levels, 1) == np.arange(n_levels)
    whole = np.hstack([scores, levels])
    centred = scores - levels @ (levels.T @ scores / levels.sum(axis=0)[:, np.newaxis])
    return SparseHessian(csr_array(whole.T @ whole), size), centred.T @ centred


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.integers(0, 1000), st.integers(8, 40), st.integers(0, 4))
def test_the_levels_are_eliminated(each_solver, seed, size, n_levels):
    rng = np.random.default_rng(seed)
    hessian, dense = with_levels(rng, size, n_levels)
    scale, mask = np.sqrt(dense.diagonal()), np.arange(size) != 2
    vector = rng.standard_normal(size)
    assert hessian @ (vector / scale) / scale == pytest.approx(dense @ (vector / scale) / scale, abs=1e-8)
    step = solve(hessian, vector * scale, mask)
    assert step[2] == 0 and (dense @ step / scale)[mask] == pytest.approx(vector[mask], abs=1e-7)
    assert log_determinant(hessian, mask) == pytest.approx(np.linalg.slogdet(dense[mask][:, mask]).logabsdet, abs=1e-6)


def test_draws_have_the_inverse_as_their_covariance(each_solver):
    rng = np.random.default_rng(0)
    hessian, dense = with_levels(rng, 6, 2)
    factor = SparseFactor(hessian, np.ones(6, bool))
    whitened = np.array([factor.draw(rng) for _ in range(4000)]) @ np.linalg.cholesky(dense)
    assert np.cov(whitened.T) == pytest.approx(np.eye(6), abs=0.07)


def test_the_average_over_the_smoothness_against_a_grid_of_whole_fits():
    dataset = samples.from_table(samples.photon_table(count=400))
    template = liv.SplineTemplate.from_dataset(dataset, evolution=False)
    delay = samples.delay(samples.attach(dataset, template))
    delay.lambda_liv.frozen = delay.hardening.frozen = True

    objective = Objective.of_datasets([dataset])
    minimiser, every = NewtonMinimiser(objective), np.ones(objective.size, bool)
    fit, smoothness = tune(minimiser, every)
    laplace = LaplaceCorrection(objective, smoothness)
    fit = minimiser.minimise(fit.x)
    averaged = fit.stat + laplace(fit.x, damped_information(objective, fit.x))

    # The stiffness and the trend's length, in standard deviations of their log-normal priors.
    z, terms = np.arange(-3.5, 3.6, 0.5), []
    for stiff, lasting in ((a, b) for a in z for b in z):
        stiffness, length = 3 * np.exp(2.5 * stiff), 6 * np.exp(1.5 * lasting)
        template.smoothing.value, template.tension.value = stiffness * length, stiffness / length
        fixed = Objective.of_datasets([dataset])
        best = NewtonMinimiser(fixed).minimise(fit.x, tolerance=1e-3)
        posterior, prior = damped_information(fixed, best.x), fixed.information(best.x, fixed.roughness_terms)
        occam = np.linalg.slogdet(np.asarray(posterior)).logabsdet - np.linalg.slogdet(np.asarray(prior)).logabsdet
        terms.append(best.stat + occam + stiff**2 + lasting**2)
    summed = -2 * logsumexp(-np.array(terms) / 2, b=0.5**2 / (2 * np.pi))
    # Sixteen points are good to about 1. The correction leaves out the prior's normalisation, a constant.
    assert averaged + 2 * np.linalg.slogdet(laplace.prior.root).logabsdet == pytest.approx(summed, abs=1.0)
