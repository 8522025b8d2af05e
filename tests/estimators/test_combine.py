import json

import numpy as np
import pytest
from scipy.stats import norm

import gammapy_liv as liv
from gammapy_liv.cli.main import main
from gammapy_liv.models.parameter import constrain
from tests import samples
from tests.estimators.test_limits import spline_sources
from tests.report.test_report import check_page
from tests.samples import warned


def sources(**options):
    return [
        samples.flare(name, i, 60, 500, z, **options)
        for i, (name, z) in enumerate({"a": 0.05, "b": 0.2, "c": 0.5}.items())
    ]


def separately(datasets, **options):
    return [liv.LIVLimitEstimator(**options).run(dataset) for dataset in datasets]


def assert_close(found, expected, width=0.03):
    assert samples.pull(expected, found.best.value) == pytest.approx(0, abs=0.03)
    assert np.ptp(found.numbers["interval_95"]) == pytest.approx(np.ptp(expected.numbers["interval_95"]), rel=width)


def parabola(path, centre, sigma, reach=6, header="lag [s/TeV],-2lnL"):
    lag = centre + sigma * np.linspace(-reach, reach, 41)
    np.savetxt(
        path, np.transpose([lag, 1000 + ((lag - centre) / sigma) ** 2]), delimiter=",", header=header, comments=""
    )
    return path


def test_files_give_the_joint_fit(tmp_path):
    for i, result in enumerate(separately(sources())):
        result.write(tmp_path / str(i))
    assert (
        main(
            [
                "combine",
                str(tmp_path / "0"),
                str(tmp_path / "1/profile.ecsv"),
                str(tmp_path / "2"),
                "--out",
                str(tmp_path / "out"),
            ]
        )
        == 0
    )
    assert_close(liv.LIVResult.read(tmp_path / "out"), liv.LIVLimitEstimator().run(sources()))
    assert check_page(tmp_path / "out/report.html").images == 6


def test_calibrated_results_stay_calibrated():
    options = {"intervals": "calibrated", "n_resamples": 199}
    combined = liv.combine_results(separately(sources()[:2], **options))
    assert "calibrated on 199" in combined.method
    assert_close(combined, liv.LIVLimitEstimator(**options).run(sources()[:2]), width=0.2)  # Other resamples are drawn.


def test_learned_light_curves_are_combined_by_area_on_the_sums_of_their_resamples():
    parts = separately(spline_sources(evolution=False), n_resamples=39)
    combined = liv.combine_results(parts)
    assert "by area, calibrated on 39" in combined.method
    assert_close(combined, liv.LIVLimitEstimator(intervals="wilks").run(spline_sources(evolution=False)), width=0.5)

    def area_statistic(pair):
        grid = np.linspace(max(each.values[0] for each in pair), min(each.values[-1] for each in pair), 2001)
        area = np.cumsum(np.exp(-sum(np.array([each.delta_stat_at(x) for x in grid]) for each in pair) / 2))
        return norm.ppf(np.interp(0, grid, area / area[-1])) ** 2

    pairs = zip(*(part.parts[0].resamples for part in parts), strict=True)
    # The weights of far minima change a few of them.
    found = combined.inference.null.ts
    assert np.median(np.abs(found - list(map(area_statistic, pairs)))) < 0.05
    assert combined.rises[1] == pytest.approx(max(np.sort(found)[37], 3.8415), abs=1e-3)
    assert 1.5 < liv.combine_results([parts[0], *separately(sources()[:1])]).rises[1] < 10


def test_lag_models_convert_where_that_is_exact():
    assert_close(
        liv.combine_results(separately(sources()), lag_model="dsr"),
        liv.LIVLimitEstimator().run(sources(lag_model="dsr")),
    )
    dataset = samples.flare()
    constrain(samples.delay(dataset).redshift, 0.01)
    with pytest.raises(liv.LIVInputError, match="redshift was profiled"):
        liv.combine_results(separately([dataset]), lag_model="dsr")


def test_tables_of_other_software(tmp_path):
    tables = [
        ["--table", str(parabola(tmp_path / f"{z}.csv", lag, 4)), "order=1", f"redshift={z}"]
        for z, lag in ((0.1, 2), (0.3, -3))
    ]
    assert main(["combine", *tables[0], *tables[1], "--out", str(tmp_path / "out")]) == 0
    kappa = liv.kappa(np.array([0.1, 0.3]))
    best, sigma = kappa @ [2, -3] / (kappa @ kappa), 4 / np.hypot(*kappa)
    found = json.loads((tmp_path / "out/result.json").read_text())["lambda"]
    assert [found["best"], *found["interval_68"]] == pytest.approx([best, best - sigma, best + sigma])


def test_refusals(tmp_path):
    first = separately([samples.flare("a")])[0]

    def table(*shape, **options):
        return liv.LIVResult.from_table(parabola(tmp_path / "t.csv", *shape, **options), order=1, redshift=0.1)

    for other, message in (
        (lambda: separately([samples.flare("b", 1, order=2)])[0], "one order at a time"),
        (lambda: separately([samples.flare("A", 1)])[0], "given twice"),
        (lambda: separately([samples.flare("renamed")])[0], "same data"),
        (lambda: table(0, 30, reach=0.05), "t is too short"),
        (lambda: table(0, 3, header="lag,-2lnL"), "never guessed"),
        (lambda: table(0, 3, header="lag [s/TeV],lnL"), "does not look like"),
        (lambda: table(0, 3, header="lambda [s/TeV],-2lnL"), "lambda_of"),
        (lambda: tmp_path / "t.csv", "--table"),
    ):
        with pytest.raises(liv.LIVInputError, match=message):
            liv.combine_results([first, other()])


def population(tmp_path, rng, lambda_liv, mean, spread):
    results = []
    for i, z in enumerate(np.geomspace(0.03, 1.5, 10)):
        lag = lambda_liv * liv.kappa(z) + (1 + z) * rng.normal(mean, spread) + rng.normal(0, 2)
        results.append(liv.LIVResult.from_table(parabola(tmp_path / f"{i}.csv", lag, 2, 40), order=1, redshift=z))
    return results


def test_a_common_intrinsic_lag_is_a_second_regressor(tmp_path):
    results = population(tmp_path, np.random.default_rng(0), 20, 8, 0)
    design = np.array([(s.kappa, 1 + s.redshift) for r in results for s in r.sources.values()])
    lags, covariance = design[:, 0] * [r.best.value for r in results], 4 * np.linalg.inv(design.T @ design)
    found = liv.combine_results(results, intrinsic_lag="common")
    assert found.best.value == pytest.approx((covariance @ design.T @ lags / 4)[0], abs=0.02)
    assert np.ptp(found.numbers["interval_95"]) == pytest.approx(3.92 * np.sqrt(covariance[0, 0]), rel=0.01)


@pytest.mark.parametrize("truth", [0, 150])
def test_a_population_of_intrinsic_lags_fakes_no_violation(truth):
    rng, redshifts = np.random.default_rng(1), np.geomspace(0.03, 1.0, 8)
    lags = truth + (1 + redshifts) * rng.normal(15, 4, 8) / liv.kappa(redshifts)
    datasets = [samples.flare(f"s{i}", i, lags[i], 1000, z) for i, z in enumerate(redshifts)]
    naive, allowed = (
        liv.LIVLimitEstimator(intrinsic_lag=kind, checks=False).run(datasets) for kind in (None, "population")
    )
    assert samples.pull(naive, truth) > 5
    low, high = allowed.numbers["interval_95"]
    assert low < truth < high and high - low < 120 and "population" in allowed.method


def test_one_source_cannot_tell_an_intrinsic_lag_from_lambda():
    result = liv.LIVLimitEstimator(intrinsic_lag="common").run(samples.flare())
    assert warned(result, "intrinsic-class-too-small") and result.e_qg_subluminal is None and result.best is None
