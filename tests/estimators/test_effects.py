"""One λ in the delays and in the absorption, on every route to a limit."""

import astropy.units as u
import numpy as np
import pytest
from gammapy.datasets import SpectrumDataset
from gammapy.maps import MapAxis, RegionGeom
from gammapy.modeling import Fit
from gammapy.modeling.models import PowerLawSpectralModel, SkyModel

import gammapy_liv as liv
from gammapy_liv.analysis.laws import with_law
from gammapy_liv.effects.absorption.effect import check_absorbed
from gammapy_liv.inference.cache import ProfileCache
from gammapy_liv.inference.resampling.task import ResampleTask
from gammapy_liv.inference.sources import find_sources, prepare_sources
from gammapy_liv.optimize.scanning.scan import scan
from tests import absorbed, samples
from tests.samples import warned

SOURCE = {
    "name": "flare",
    "redshift": 0.034,
    "data": {"resolution": 0.15, "expected_events": 300},
    "energy_range": ["3 TeV", "40 TeV"],
    "time_range": ["0 s", "1000 s"],
    "template": {"shape": "gaussian", "peak": "500 s", "width": "60 s"},
    "ebl": "dominguez",
    "liv_absorption": True,
}


def spectrum_dataset(lambda_liv, **options):
    """Stock, with the counts that ebltable's τ leads one to expect."""
    axis = MapAxis.from_energy_bounds("1 TeV", "50 TeV", nbin=24)
    dataset = SpectrumDataset.create(RegionGeom.create(None, axes=[axis]), name="spectrum")
    dataset.exposure.quantity = np.full(dataset.exposure.data.shape, 1e14) * u.Unit("cm2 s")
    dataset.mask_safe.data[:] = True
    dataset.edisp = None
    flux = 1e-10 * axis.center.value**-2.0 * np.exp(-absorbed.optical_depth("dominguez", axis.center.value, lambda_liv))
    dataset.counts.data = (1e14 * flux * axis.center.value * np.diff(np.log(axis.edges.value))).reshape(-1, 1, 1)
    spectrum = PowerLawSpectralModel(amplitude="1e-10 cm-2 s-1 TeV-1")
    spectrum *= liv.LIVAbsorptionSpectralModel(0.034, **options)
    dataset.models = [SkyModel(spectrum, name="steady")]
    return dataset


def test_each_effect_and_both_recover_an_injected_lambda(ctao):
    """At λ = 0 the fit of these events switches the EBL off, so that point tells nothing of the profile's width."""
    dataset = absorbed.Flare(ctao, "dominguez", 60.0).dataset(np.random.default_rng(2))
    result = liv.LIVLimitEstimator().run(dataset)
    effects = result.details["effects"]
    for numbers in (result.numbers, effects["delay"], effects["absorption"]):
        low, high = numbers["interval_95"]
        assert 0 < low < 60 < high < 300
    assert effects["delay"]["share"] + effects["absorption"]["share"] == pytest.approx(1)
    assert "lag_by_energy" not in result.sources["Mrk 501"].details


def test_resamples_with_absorption_scatter_about_the_lambda_under_test():
    source = SOURCE | {"data": {"resolution": 0.15, "expected_events": 1000}}
    analysis = liv.LIVAnalysis({"sources": [source]}, seed=1).simulate(lambda_liv=60)
    result = liv.LIVLimitEstimator(intervals="calibrated", n_resamples=39, checks=False).run(analysis.datasets)
    null, sigma = result.inference.null, result.intervals.at_95.width / 4
    assert abs(np.median(null.best)) < 0.6 * sigma and 0.5 * sigma < np.std(null.best) < 2 * sigma
    assert 0.5 < null.ts.mean() < 1.7


def test_absorption_alone_is_calibrated_at_the_end_that_gives_the_limit():
    """Toys at the best fit, on the level side of the kink, would mostly give a statistic of zero."""
    (dataset,) = liv.LIVAnalysis({"sources": [SOURCE]}, seed=6).simulate().datasets
    dataset.models = [SkyModel(dataset.models[0].spectral_model, name="steady")]
    (profiler,) = ProfileCache().profilers(prepare_sources(dataset))
    low, high = scan([profiler], 9.0).interval(3.84)
    tested = [each.start.x[profiler.index] for each in ResampleTask([profiler], 1).resamplers[0]]
    assert low is None and tested == pytest.approx([high, high], rel=0.01)


def test_a_stock_spectrum_under_stock_fit_and_the_estimator():
    dataset = spectrum_dataset(40.0)
    assert Fit().optimize([dataset]).success
    assert dataset.models.parameters["lambda_liv"].value == pytest.approx(40, rel=0.03)

    result = liv.LIVLimitEstimator().run(spectrum_dataset(0.0, alpha_norm=1))
    assert result.best is None or result.best >= 0
    assert result.e_qg_superluminal is None and 0 < result.interval_95[1].value < 10
    # Beside a flare it is a source too, though they share no nuisance parameter.
    joint = liv.LIVLimitEstimator(checks=False).run([samples.flare(count=200), spectrum_dataset(0.0, alpha_norm=1)])
    assert list(joint.sources) == ["flare", "steady"] and joint.details["effects"]["absorption"]["share"] > 0.99
    assert joint.interval_95[1].value < 10 and joint.e_qg_superluminal is not None


def test_another_ebl_passes_for_violation_only_if_the_shape_is_fixed():
    bright = SOURCE | {"data": {"resolution": 0.15, "expected_events": 100_000}, "energy_range": ["1 TeV", "50 TeV"]}
    dataset = liv.LIVAnalysis({"sources": [bright | {"ebl": "finke2022"}]}).datasets[0].to_asimov()
    results = []
    for is_fixed in (False, True):
        dataset.models = liv.LIVAnalysis({"sources": [bright]}).datasets[0].models
        for parameter in dataset.models[0].spectral_model.model2.shape_parameters:
            parameter.frozen = is_fixed
        results.append(liv.LIVLimitEstimator(conservative=False).run(dataset))
    free, fixed = results
    assert fixed.profile.delta_stat_at(0.0) > 3.84 > free.profile.delta_stat_at(0.0)
    assert warned(fixed, "fixed-ebl") and not warned(free, "fixed-ebl")


def test_a_cut_off_is_bounded_in_a_config_and_warned_of_in_python():
    datasets = liv.LIVAnalysis({"sources": [SOURCE | {"spectrum": "ecpl"}]}).datasets
    cutoff = datasets.parameters["lambda_"]
    assert cutoff.min == 0 and len(list(check_absorbed(find_sources(datasets), None))) == 1
    cutoff.min = np.nan
    assert [each.code for each in check_absorbed(find_sources(datasets), None)] == ["absorption", "negative-cutoff"]


def test_a_cut_off_leaves_its_bound():
    spectrum = {"type": "ecpl", "lambda_": "0.05 TeV-1"}
    dataset = liv.LIVAnalysis({"sources": [SOURCE | {"spectrum": spectrum}]}).datasets[0].to_asimov()
    cutoff = dataset.models.parameters["lambda_"]
    cutoff.value = 1e-12
    assert liv.LIVFit().optimize([dataset]).success
    assert cutoff.value == pytest.approx(0.05, rel=0.1)


def test_from_the_config_to_the_report_and_the_refusals(tmp_path):
    analysis = liv.LIVAnalysis({"sources": [SOURCE]}, budget=False).simulate()
    result = analysis.run(tmp_path / "out")
    assert "absorption alone" in (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert "threshold of pair production" in (tmp_path / "out/methods.txt").read_text(encoding="utf-8")
    assert "five bands" in (tmp_path / "out/methods.txt").read_text(encoding="utf-8")
    stored = liv.LIVResult.read(tmp_path / "out")
    assert stored.details["effects"] == result.details["effects"] and stored.expected is None
    assert liv.combine_results([stored]).numbers["interval_95"] == pytest.approx(result.numbers["interval_95"])
    steady = liv.LIVLimitEstimator().run(spectrum_dataset(0.0, alpha_norm=1))
    assert warned(liv.combine_results([stored, steady]), "several-ebls")

    refusals = {
        "lag model jp": lambda: liv.combine_results([stored], lag_model="dsr"),
        "intrinsic_lag cannot": lambda: liv.combine_results([stored], intrinsic_lag="common"),
        "jp alone": analysis.table,
        "dsr": lambda: liv.LIVAnalysis({"sources": [SOURCE]}, lag_model="dsr").datasets,
        "needs an ebl": lambda: liv.LIVAnalysis({"sources": [SOURCE | {"ebl": None}]}),
    }
    for message, call in refusals.items():
        with pytest.raises(liv.LIVInputError, match=message):
            call()


def test_another_order_is_as_if_made_with_it_and_sources_share_the_ebl():
    config = {"sources": [SOURCE, SOURCE | {"name": "other", "redshift": 0.05, "uncertainties": {"ebl": 0.1}}]}
    changed = with_law(liv.LIVAnalysis(config).datasets, 2, "jp")
    made = liv.LIVAnalysis(config, order=2).datasets
    factors = []
    for datasets in (changed, made):
        first, second = (dataset.models[0].spectral_model.model2 for dataset in datasets)
        assert first.alpha_norm is second.alpha_norm and first.alpha_norm.prior.sigma.value == 0.1
        assert first.shape_100um is second.shape_100um
        samples.delay(datasets[0]).lambda_liv.value = 1.0
        factors.append(second("30 TeV"))
    assert factors[0] == factors[1] > 10 * liv.LIVAbsorptionSpectralModel(0.05)("30 TeV")
