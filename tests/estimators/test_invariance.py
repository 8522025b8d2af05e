"""A limit must not move with choices that carry no information. `tests.validation.invariance` has the real sources."""

import astropy.units as u
import numpy as np
import pytest
from gammapy.modeling.models import Models, PowerLawSpectralModel, SkyModel
from hypothesis import given, settings
from hypothesis import strategies as st

import gammapy_liv as liv
from gammapy_liv.inference.cache import ProfileCache
from gammapy_liv.inference.sources import prepare_sources
from gammapy_liv.models.splines.respacing import respaced
from gammapy_liv.optimize.scanning.scan import scan
from gammapy_liv.stats.area import Reading
from tests import generator, samples
from tests.samples import warned
from tests.validation import families
from tests.validation.invariance import OTHER_PHOTONS, SAME_PHOTONS, estimate, moves

few = settings(max_examples=3, deadline=None, derandomize=True, database=None)
seeds = st.integers(0, 1000)
WILKS_ONLY = {"intervals": "wilks", "conservative": False}


def burst_photons(seed):
    """Two pulses and a tail, which start 3 s after the trigger."""
    rng = np.random.default_rng(seed)
    time = 3 + np.concatenate([rng.gamma(3, 0.5, 80), 5 + rng.gamma(2, 0.4, 60), rng.gamma(2, 8, 60)])
    return np.array([time, generator.power_law(rng, time.size, 2.2, *families.BURST)])


def one_source(*lists, window=(0, 40)):
    options = {"energy_range": families.BURST * u.TeV, "time_range": window * u.s, "time_zero": 0 * u.s}
    datasets = [families.listed(*photons, f"list {i}", **options) for i, photons in enumerate(lists)]
    delay = liv.LIVTemporalModel(liv.SplineTemplate.from_dataset(datasets), redshift=1)
    for each in datasets:
        each.models = SkyModel(
            PowerLawSpectralModel(), temporal_model=delay, name=each.name, datasets_names=[each.name]
        )
    return datasets


def largest_move(first, second):
    return np.abs(moves(*(estimate(each, intervals="wilks", checks=False) for each in (first, second)))).max()


@few
@given(seeds, st.floats(1, 40))
def test_empty_time(seed, seconds):
    photons = burst_photons(seed)
    assert largest_move(one_source(photons), one_source(photons, window=(-seconds, 40))) < SAME_PHOTONS


@few
@given(seeds)
def test_a_list_that_is_dealt_into_two(seed):
    photons = burst_photons(seed)
    assert largest_move(one_source(photons), one_source(photons[:, ::2], photons[:, 1::2])) < SAME_PHOTONS


@few
@given(seeds)
def test_doubled_nodes(seed):
    plain, finer = (one_source(burst_photons(seed)) for _ in range(2))
    delay = samples.delay(finer[0])
    delay.template = respaced(delay.template, 2.0)
    assert largest_move(plain, finer) < SAME_PHOTONS


@few
@given(seeds, st.floats(34, 50))
def test_another_end_and_one_soft_photon_less(seed, end):
    photons = burst_photons(seed)
    fewer = np.delete(photons, photons[1].argmin(), axis=1)
    assert largest_move(one_source(photons), one_source(fewer, window=(0, end))) < OTHER_PHOTONS


def test_a_flux_that_only_decays_gives_a_wide_interval_and_says_why():
    result = liv.LIVLimitEstimator(**WILKS_ONLY).run(families.decay(np.random.default_rng(0), 3000))
    low, high = result.numbers["interval_95"]
    assert (low is None or low < -3000) and (high is None or high > 3000)
    for advice in ("start time_range earlier", "end time_range later"):
        assert any(advice in warning for warning in warned(result, "beyond-window"))


def test_a_burst_that_lies_within_its_window_draws_no_such_warning():
    result = liv.LIVLimitEstimator(**WILKS_ONLY).run(one_source(burst_photons(0), window=(-10, 60)))
    assert result.intervals.at_95.is_closed and not warned(result, "beyond-window")


def test_the_photons_of_a_hard_nebula_go_to_the_steady_component():
    (dataset,) = families.nebula(np.random.default_rng(0), 0)
    result = liv.LIVLimitEstimator(**WILKS_ONLY, checks=False).run(dataset)
    phase = np.linspace(0, 1, 101)
    energies = np.array([0.01, 0.02, 0.3, 1.0])
    soft, _, hard = dataset.snapshot().predict(phase, energies).signal
    evolution = samples.delay(dataset).evolution
    _, harder_by, _ = evolution.steady(np.array([p.value for p in evolution.own_parameters]))
    assert result.no_lag.sigma < 3 and harder_by == pytest.approx(1.3, abs=0.7)
    # The nebula has about half of the softest photons, and nearly all of the hardest.
    assert hard.min() / hard.mean() > 0.85 and 0.35 < soft.min() / soft.mean() < 0.65


@pytest.mark.parametrize("seed", [1, 3])
def test_a_nebula_is_found_at_every_lag(seed):
    """Where the spectral evolution takes it at some lags, the determinant leaps by over 10, and fakes a limit."""
    (profiler,) = ProfileCache().profilers(prepare_sources(families.nebula(np.random.default_rng(seed), 20000)))
    profile = scan([profiler], 9.0)
    correction = (profile.stat - profiler.plain_profile.stat)[profile.stat < profile.stat.min() + 9]
    assert np.abs(np.diff(correction)).max() < 5
    assert Reading.AREA.curve(profile).delta_stat_at(20000) < 4


def test_the_steady_component_hides_no_night_of_an_archive():
    """If it rises above the steady nights, these photons exclude their true lag at 4σ."""
    (dataset,) = families.archive(np.random.default_rng(14), 300)
    low, high = liv.LIVLimitEstimator(**WILKS_ONLY, checks=False).run(dataset).numbers["interval_95"]
    assert 0 < low < 300 < high < 600


def test_a_spiky_prompt_phase_does_not_make_a_smooth_afterglow_look_blurred(data):
    """With one smoothness for both instruments, these photons give a lag of over 4σ."""
    data("cta-caldb")
    datasets = families.prompt_and_power_law(np.random.default_rng(0), 0)
    result = liv.LIVLimitEstimator(**WILKS_ONLY, checks=False).run(datasets)
    assert result.no_lag.sigma < 2


def test_a_trend_that_grows_far_beyond_the_data_stalls_no_fit():
    dataset = samples.from_table(samples.photon_table(curve=samples.pulse(900, 300), count=4000))
    samples.attach(dataset, liv.SplineTemplate.from_dataset(dataset, evolution=False))
    assert liv.LIVLimitEstimator(**WILKS_ONLY, checks=False).run(dataset).profile.converged.all()


def test_each_night_of_a_list_is_conditional_on_its_own_photons():
    (dataset,) = families.archive(np.random.default_rng(0), 0, n_nights=4)
    delay, events = samples.delay(dataset), dataset.events
    delay.lambda_liv.value = 300
    night = 86400 * (events["time"].value // 86400)
    grid = (night[:, np.newaxis] + np.linspace(0, 3600, 601)) * u.s
    total = np.trapezoid(delay(grid, events["energy"].quantity[:, np.newaxis]).value, dx=6, axis=1)
    density = delay(events["time"].quantity, events["energy"].quantity).value / total
    assert dataset.stat_array() == pytest.approx(-2 * np.log(density), abs=0.01)

    before = np.unique(night, return_counts=True)[1]
    dataset.fake(random_state=1)
    for other in (dataset, dataset.to_asimov()):
        counts = np.bincount((other.events["time"].value // 86400).astype(int), other.events["count"])
        assert len(other.runs) == 1 and counts == pytest.approx(before, rel=0.01)


def test_an_archive_is_calibrated_within_its_nights():
    datasets = families.archive(np.random.default_rng(1), 400, n_nights=10)
    result = liv.LIVLimitEstimator(n_resamples=39, conservative=False).run(datasets)
    low, high = result.numbers["interval_95"]
    assert -1000 < low < 400 < high < 2000 and 1.5 < result.critical_values.at_95 < 10


def test_gammapy_is_not_shown_the_coefficients_of_a_long_archive(caplog):
    (dataset,) = families.archive(np.random.default_rng(0), 0, n_nights=120)
    delay = samples.delay(dataset)
    assert delay.template.knots.size > 1000 and len(dataset.models.parameters) < 20
    stored = Models.from_yaml(Models(dataset.models).to_yaml())[0].temporal_model
    assert stored.parameters.prior_stat_sum() == pytest.approx(delay.parameters.prior_stat_sum())
    dataset.stat_sum()
    assert "too many coefficients to show to gammapy" in caplog.text
    result = liv.LIVLimitEstimator(**WILKS_ONLY, checks=False).run(dataset)
    assert result.no_lag.sigma < 3 and any(p.value for p in delay.evolution.coefficients)
