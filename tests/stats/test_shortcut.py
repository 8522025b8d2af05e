"""The short cut of a bright source's resamples, against their full fits."""

import pickle

import numpy as np
import pytest

import gammapy_liv as liv
from gammapy_liv.inference.cache import ProfileCache
from gammapy_liv.inference.resampling.task import ResampleTask
from gammapy_liv.inference.sources import prepare_sources
from gammapy_liv.optimize.marginal import SharedCorrection
from gammapy_liv.optimize.scanning.scan import scan
from gammapy_liv.stats.area import Reading
from gammapy_liv.stats.null import NullDistribution
from tests import samples


@pytest.fixture(scope="module")
def profiler():
    dataset = samples.flare(count=1500)
    samples.attach(dataset, liv.SplineTemplate.from_dataset(dataset, spacing="40 s"))
    (own,) = ProfileCache().profilers(prepare_sources(dataset))
    scan([own], 9.0)
    return own


def roots(task):
    null = NullDistribution([task(number, np.random.default_rng(100 + number))[0] for number in range(8)], Reading.AREA)
    return np.sign(null.best) * np.sqrt(null.ts)


def test_with_its_own_hessian_it_is_the_full_correction_but_for_the_determinant(profiler):
    fit = profiler.first
    sign, log_determinant = np.linalg.slogdet(np.asarray(fit.hessian)[np.ix_(*[profiler.laplace.prior.integrated] * 2)])
    shared = SharedCorrection(profiler.laplace, fit.hessian)(fit.x, fit.hessian)
    assert sign == 1 and shared - profiler.laplace(fit.x, fit.hessian) == pytest.approx(log_determinant, abs=0.01)


def test_it_agrees_with_full_fits_in_any_process(profiler):
    task = ResampleTask([profiler], 1)
    assert all(resampler.shortcut for resampler in task.resamplers[0])
    quick = roots(task)
    assert quick == pytest.approx(roots(ResampleTask([profiler], 1, shortcut=False)), abs=0.1)
    assert roots(pickle.loads(pickle.dumps(task))) == pytest.approx(quick, abs=0.01)


def test_it_is_dropped_where_it_disagrees(profiler, monkeypatch):
    tilted = SharedCorrection.__call__
    slope = 2 / profiler.sigma
    monkeypatch.setattr(SharedCorrection, "__call__", lambda *args: tilted(*args) + slope * args[1][profiler.index])
    assert not any(resampler.shortcut for resampler in ResampleTask([profiler], 1).resamplers[0])
