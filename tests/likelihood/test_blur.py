"""The likelihood of a blur, against sums on a fine mesh."""

import astropy.units as u
import numpy as np
import pytest
from astropy.time import Time
from scipy.stats import norm

from gammapy_liv import SplineTemplate
from gammapy_liv.effects.stochastic.likelihood import BlurTerm
from gammapy_liv.effects.stochastic.photons import BlurPhotons, Cell
from gammapy_liv.models.parameter import get_values

KNOTS = np.array([0.0, 0.1, 0.25, 0.3, 0.32, 0.35, 0.5, 0.7, 0.9])
LEVELS = [1.0, 0.5, 2.0, 9.0, 30.0, 6.0, 1.0, 0.2, 3.0]
INTERVALS = np.array([[0.05, 0.33], [0.4, 0.95]])


def make_term(periodic, spread=0.0):
    rng = np.random.default_rng(0)
    knots = KNOTS if periodic else KNOTS * u.s
    spline = SplineTemplate(knots, LEVELS, reference_time=Time("2020-01-01"))
    cells = [
        Cell(rng.uniform(*INTERVALS[i % 2], 5), rng.uniform(0.5, 1, 5), INTERVALS, np.log(energy), spread, energy)
        for i, energy in enumerate((1.0, 4.0, 30.0))
    ]
    return BlurTerm(spline, BlurPhotons(cells, 1.0)), spline, cells


def plain_stat(spline, cells, blur):
    good = np.concatenate([np.linspace(*ends, 401)[:-1] + np.diff(ends) / 800 for ends in INTERVALS])
    step = np.repeat(np.diff(INTERVALS)[:, 0] / 400, 400)
    mesh = np.linspace(-9, 10, 38001)
    curve = np.asarray(spline(mesh if spline.is_periodic else mesh * u.s))
    stat = 0.0
    for cell in cells:
        sigma = blur * cell.width
        kernel = norm.pdf(np.arange(-7 * sigma // 5e-4, 1 - (-7 * sigma // 5e-4)) * 5e-4, scale=sigma)
        blurred = np.convolve(curve, kernel, "same")
        density = np.interp(cell.time, mesh, blurred) / (np.interp(good, mesh, blurred) @ step)
        stat -= 2 * np.log(cell.probability * density + (1 - cell.probability) / step.sum()).sum()
    return stat


@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize("blur", [1e-3, 0.02])
def test_the_statistic_is_that_of_the_convolved_light_curve(periodic, blur):
    term, spline, cells = make_term(periodic)
    values = get_values(term.parameters)
    values[0] = blur
    stat, _ = term.value_and_gradient(values, np.ones(values.size, bool))
    assert stat == pytest.approx(plain_stat(spline, cells, blur), abs=3e-3)


@pytest.mark.parametrize("periodic", [False, True])
def test_no_blur_is_the_limit_of_a_small_one(periodic):
    term, _, _ = make_term(periodic)
    values = get_values(term.parameters)
    at_zero, _ = term.value_and_gradient(values, values == values)
    values[0] = 1e-7
    assert term.value_and_gradient(values, values == values)[0] == pytest.approx(at_zero, abs=1e-6)


def test_the_gradient_and_the_information():
    term, _, _ = make_term(periodic=False, spread=0.2)
    values = get_values(term.parameters) + 0.2 * np.random.default_rng(1).normal(size=len(term.parameters))
    values[0] = 0.01
    free = np.ones(values.size, bool)
    is_fitted = np.array([p is not term.blur and p not in term.evolution.log_sizes for p in term.parameters])
    steps = 1e-6 * np.eye(values.size)[is_fitted]
    differences = [
        term.value_and_gradient(values + h, free)[0] - term.value_and_gradient(values - h, free)[0] for h in steps
    ]
    np.testing.assert_allclose(
        term.value_and_gradient(values, free)[1][is_fitted], np.divide(differences, 2e-6), atol=1e-6
    )

    # An event with no chance to be the source's has no score, which leaves that of one event alone.
    scores = []
    probability = term.photons.probability.copy()
    for chosen in np.eye(probability.size):
        term.photons.probability = probability * chosen
        scores.append(term.with_times(term.time).value_and_gradient(values, free)[1] / 2)
    term.photons.probability = probability
    np.testing.assert_allclose(term.information(values, free), 2 * np.transpose(scores) @ scores, atol=1e-9)
