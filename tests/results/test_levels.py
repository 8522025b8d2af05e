"""Intervals at any level, one-sided limits, the expected limit, and what a result keeps of its analysis."""

import json
from pathlib import Path

import numpy as np
import pytest
from astropy.cosmology import Planck18
from gammapy.modeling.models import SkyModel
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import norm

import gammapy_liv as liv
from gammapy_liv.diagnostics.result import check_profile
from gammapy_liv.models.parameter import constrain
from gammapy_liv.results.estimate import Estimate
from gammapy_liv.results.inference import Inference
from gammapy_liv.stats.null import NullDistribution
from gammapy_liv.stats.profile import Profile
from tests import samples
from tests.samples import warned

STORED = Path(__file__).parents[1] / "stored"


def parabola(best, sigma=10.0, reach=8.0):
    z = np.linspace(-reach, reach, 33)
    return Profile(best + sigma * z, z**2, 2 * z / sigma, np.ones(z.size, bool))


def estimate(profile, null=None):
    return Estimate(1, Planck18, Inference.of(profile, null))


def ends(pair):
    return [None if end is None else end.value for end in pair]


def normal_null(size, bias=0.0, width=1.0, reach=8.0):
    """Resamples whose best λ lie at the quantiles of a normal distribution."""
    return NullDistribution(
        [parabola(10 * z, reach=reach) for z in norm.ppf(np.arange(1, size + 1) / (size + 1), bias, width)]
    )


@given(st.floats(0.51, 0.9999))
def test_wilks_intervals_are_those_of_a_normal_distribution(level):
    found = estimate(parabola(3.0))
    assert ends(found.interval(level)) == pytest.approx(norm.interval(level, 3, 10), abs=2e-3)
    assert ends(found.interval(level, one_sided=True)) == pytest.approx(norm.ppf([1 - level, level], 3, 10))
    assert found.e_qg(level, one_sided=True)[0] == liv.lambda_to_e_qg(
        found.interval(level, True)[1], cosmology=Planck18
    )


def test_calibrated_intervals_follow_the_resamples():
    wide = estimate(parabola(0.0), normal_null(999, width=1.5))
    assert ends(wide.interval(0.9)) == pytest.approx(norm.interval(0.9, 0, 15), rel=0.01)
    # An estimate that comes out too high needs a lower limit that reaches farther. The upper one gains nothing.
    biased = estimate(parabola(0.0), normal_null(999, bias=0.5))
    assert ends(biased.interval(0.95, one_sided=True)) == pytest.approx(
        [-21.45, biased.interval(0.9)[1].value], rel=0.01
    )
    assert not list(check_profile("a", biased))
    (leaning,) = check_profile("a", estimate(parabola(0.0), normal_null(999, 1)))
    assert leaning.code == "biased-resamples" and leaning.values["share_above"] == pytest.approx(0.84, abs=0.005)


def test_the_integrated_likelihood_holds_its_level():
    profile = parabola(3.0)
    found = Estimate(1, Planck18, Inference.integrated(profile, "integrated"))
    assert ends(found.interval(0.9)) == pytest.approx(norm.interval(0.9, 3, 10), abs=0.2)
    assert ends(found.interval(0.9, one_sided=True)) == pytest.approx(norm.ppf([0.1, 0.9], 3, 10), abs=0.05)


def test_a_level_beyond_the_curve_or_a_failed_fit_is_no_limit():
    assert estimate(parabola(0.0, reach=2.5)).e_qg(0.999) == (None, None)
    profile = parabola(0.0)
    profile.converged[22] = False  # At three standard deviations.
    assert None not in estimate(profile).interval(0.9) and estimate(profile).interval(0.999) == (None, None)


def test_a_failed_estimate_has_no_narrower_interval_either():
    profile = parabola(0.0)
    profile.converged[20] = False  # Next to the end of the 95% interval.
    assert estimate(profile).best is None and estimate(profile).interval(0.5) == (None, None)


def test_combining_says_what_it_leaves_out(tmp_path):
    quadrature = liv.LIVLimitEstimator(intervals="quadrature").run(samples.flare(count=100))
    assert warned(liv.combine_results([quadrature]), "quadrature-dropped")
    alone = liv.combine_results([quadrature], intrinsic_lag="common")
    assert alone.details["intrinsic_lag"]["left_out"] == ["flare"] and alone.warnings[0].source == "All sources"
    (tmp_path / "short.csv").write_text("lag,stat\n" + "".join(f"{x},{x * x / 25}\n" for x in range(-11, 12)))
    short = liv.LIVResult.from_table(tmp_path / "short.csv", order=1, redshift=0.1, unit="s/TeV")
    assert warned(liv.combine_results([short], levels=[0.99]), "open-level")


@pytest.mark.parametrize("level", [0, 1, 90, "0.9", -0.1, np.nan])
def test_what_is_no_level_is_refused(level):
    with pytest.raises(liv.LIVInputError, match=r"such as 0\.9"):
        estimate(parabola(0.0)).interval(level)


def test_too_few_resamples_are_refused():
    assert None not in estimate(parabola(0.0), normal_null(199)).interval(0.99)
    with pytest.raises(liv.LIVInputError, match="at least 199 resamples, and there are 198"):
        estimate(parabola(0.0), normal_null(198)).interval(0.99)
    with pytest.raises(liv.LIVInputError, match="at least 1999 resamples"):
        liv.LIVLimitEstimator(intervals="calibrated", levels=[0.999]).run(samples.flare(count=100))
    with pytest.raises(liv.LIVInputError, match="quadrature"):
        liv.LIVLimitEstimator(intervals="quadrature", levels=[0.9])


# The second null's curves stop short of the critical value.
@pytest.mark.parametrize("null", [None, normal_null(999), normal_null(999, reach=1.9)], ids=["wilks", "whole", "short"])
def test_the_expected_limit_of_a_normal_estimate(null):
    if null is not None and null.profiles[0].stat[0] < 4:
        found = estimate(parabola(7.0), normal_null(999))
        found.inference = found.inference._replace(null=null)
    else:
        found = estimate(parabola(7.0), null)
    expected = found.expected
    assert expected.lambda_high.quantiles() == pytest.approx([0, 9.6, 19.6, 29.6, 39.2], abs=0.3)
    assert expected.lambda_low.quantiles() == pytest.approx([-39.2, -29.6, -19.6, -9.6, 0], abs=0.3)
    for band in (expected.e_qg_subluminal, expected.e_qg_superluminal):
        limits = liv.lambda_to_e_qg([29.6, 19.6, 9.6], cosmology=Planck18).value
        assert band.quantiles()[1:4] == pytest.approx(limits, rel=0.02)


@pytest.fixture(scope="module")
def linked():
    """Two sources that share an energy scale, so that neither is a part of the joint profile by itself."""
    datasets = [samples.flare(name, seed, count=100, redshift=0.1 * seed) for seed, name in enumerate("ab", start=1)]
    scale = liv.EnergyScaleModel(name="scale")
    constrain(scale.scale, 0.1)
    for dataset in datasets:
        dataset.models = [*dataset.models, scale]
    estimator = liv.LIVLimitEstimator(intervals="calibrated", n_resamples=39, conservative=True, levels=[0.9])
    return estimator.run(datasets), datasets


def test_a_stored_result_gives_the_same_levels_and_expected_limits(linked, tmp_path):
    result, _ = linked
    result.write(tmp_path)
    stored = liv.LIVResult.read(tmp_path)
    assert json.loads(json.dumps(stored.to_dict())) == json.loads((tmp_path / "result.json").read_text("utf-8"))
    for name in "ab":
        assert stored.sources[name].interval(0.9, one_sided=True) == result.sources[name].interval(0.9, True)
    low, high = ends(stored.conservative.interval(0.9))
    assert low <= result.interval(0.9)[0].value and high >= result.interval(0.9)[1].value
    entry = stored.to_dict()
    assert entry["levels"][0]["interval"] == ends(result.interval(0.9)) and "resample" in entry["expected"]["method"]
    assert len(result.plot_expected().lines) == 6
    again = liv.combine_results([tmp_path], levels=[0.8], one_sided=True).to_dict()["levels"]
    assert again[0]["interval"] == pytest.approx(ends(result.interval(0.8, one_sided=True)))


def test_a_result_says_what_it_was_made_from(linked):
    result, datasets = linked
    entry = result.to_dict()
    assert entry["cosmology"]["H0"] and entry["details"]["versions"]["gammapy-liv"] == liv.__version__
    (record,) = entry["sources"]["a"]["details"]["datasets"]
    assert record["cuts"] == {"energy_range_tev": list(samples.ENERGIES), "time_range_s": list(samples.WINDOW)}
    assert [run["counts"] for run in record["runs"]] == [datasets[0].n_events]
    fitted = {(each["model"], each["name"]): each for each in entry["details"]["parameters"]}
    model = next(model for model in datasets[1].models if isinstance(model, SkyModel))
    index = model.spectral_model.index
    assert (fitted["b", "index"]["value"], fitted["b", "index"]["error"]) == (index.value, index.error)
    assert index.error == pytest.approx(1.8 / 10, rel=0.4)  # That of a power law with 100 events.


def test_the_cone_is_kept_with_the_dataset(tmp_path):
    table = samples.photon_table(count=50)
    table["ra"], table["dec"] = samples.PKS.ra, samples.PKS.dec
    samples.from_table(table, position=samples.PKS, on_radius="2 deg").write(tmp_path / "a.fits")
    result = liv.LIVLimitEstimator().run(samples.attach(liv.LIVDataset.read(tmp_path / "a.fits")))
    cuts = result.sources["flare"].details["datasets"][0]["cuts"]
    assert cuts["on_radius_deg"] == 2 and cuts["position_deg"] == pytest.approx([329.71694, -30.22559])


@pytest.mark.parametrize("folder", sorted(STORED.glob("v*")), ids=lambda path: path.name)
def test_earlier_formats_give_the_levels_that_their_resamples_support(folder):
    result = liv.LIVResult.read(folder)
    for found in (result, *result.sources.values()):
        (low_68, high_68), (low, high), (low_95, high_95) = map(ends, map(found.interval, (0.6827, 0.9, 0.95)))
        assert low_95 <= low <= low_68 and high_68 <= high <= high_95
        assert found.expected.lambda_high.median > 0
        for band in (found.expected.e_qg_subluminal, found.expected.e_qg_superluminal):
            assert np.nanmax(band.quantiles()) < 1e4 * band.median.value  # No end that is zero but for rounding.
        with pytest.raises(liv.LIVInputError, match="at least 199 resamples, and there are 39"):
            found.interval(0.99)
