"""The compiled statistic against plain quadrature, and its gradient against differences."""

import astropy.units as u
import numpy as np
import pytest
from gammapy.modeling.models import (
    EBLAbsorptionNormSpectralModel,
    ExpCutoffPowerLawSpectralModel,
    GaussianTemporalModel,
    LogParabolaSpectralModel,
    PowerLawSpectralModel,
    SkyModel,
    SmoothBrokenPowerLawSpectralModel,
)
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import trapezoid
from scipy.optimize import minimize_scalar
from scipy.special import ndtr

import gammapy_liv as liv
from gammapy_liv.kernels import rates
from gammapy_liv.makers.window import Window
from gammapy_liv.optimize.objective import Objective
from gammapy_liv.optimize.terms import likelihood_term
from tests import generator, samples
from tests.samples import warned

TRUE = np.geomspace(0.08, 55, 4000)


def gaussian(peak, width):
    """A pulse, and its antiderivative."""
    return lambda t: np.exp(
        -0.5 * ((t - peak) / width) ** 2
    ), lambda t: width * np.sqrt(2 * np.pi) * ndtr((t - peak) / width)


def log_normal(measured):
    return np.exp(-0.5 * (np.log(measured[:, None] / TRUE) / 0.15) ** 2) / (
        0.15 * np.sqrt(2 * np.pi) * measured[:, None]
    )


def accepted(low, high):
    return ndtr(np.log(high / TRUE) / 0.15) - ndtr(np.log(low / TRUE) / 0.15)


def brute_force(time, kernel, acceptance, rate, curve, window, delay, density=0.0, total=0.0):
    """−2 ln L from the trapezoid rule on 4,000 true energies. `density` and `total` are of other events."""
    signal = trapezoid(kernel * rate * curve[0](time[:, None] - delay), TRUE)
    expected = trapezoid(acceptance * rate * (curve[1](window[1] - delay) - curve[1](window[0] - delay)), TRUE)
    return 2 * (expected + total - np.log(signal + density).sum())


def compare(dataset, expected):
    """Both the strict and the fast path must follow `expected(λ)` to 0.01 across ±5σ."""
    parameter = samples.delay(dataset).lambda_liv
    curvature = np.diff([expected(parameter.value + parameter.step * i) for i in (-1, 0, 1)], 2)[0]
    scan = parameter.value + parameter.step * np.sqrt(2 / curvature) * np.linspace(-5, 5, 7)
    fast, strict, quick = likelihood_term(dataset), [], []
    for value in scan[[0, -1]]:
        parameter.value = value
        fast.prepare(fast.model.values().array)
    for value in scan:
        parameter.value = value
        strict.append(dataset.stat_sum())
        quick.append(fast.evaluate(fast.model.values()).stat)
    reference = np.array([expected(value) for value in scan])
    assert np.ptp(reference) > 15
    for found in (strict, quick):
        assert np.array(found) - found[3] == pytest.approx(reference - reference[3], abs=0.01)
    return strict[3] - reference[3]


@pytest.mark.parametrize("order", [1, 2])
def test_three_event_classes_and_the_energy_scale(order):
    dataset = samples.flare(order=order, template=liv.GaussianTemplate("500 s", "60 s"))
    steady = SkyModel(PowerLawSpectralModel(index=2.2, amplitude="3e-11 cm-2 s-1 TeV-1"), name="steady")
    dataset.models = [*dataset.models, steady, liv.LIVBackgroundModel(0.4), liv.EnergyScaleModel(1.1)]
    time, energy = (np.array(dataset.events[key]) for key in ("time", "energy"))
    kernel, acceptance, real = log_normal(energy), accepted(*samples.ENERGIES), 1.1 * TRUE
    other = 1.1 * 0.03 * real**-2.2
    density = trapezoid(kernel * other, TRUE) + 40 * 1.7 * energy**-2.7 / (0.3**-1.7 - 10**-1.7) / 1000
    total = 1000 * trapezoid(acceptance * other, TRUE) + 40

    def expected(value):
        delay = value * liv.kappa(0.1, order=order) * real**order
        return brute_force(
            time, kernel, acceptance, 1.1 * real**-2.6, gaussian(500, 60), samples.WINDOW, delay, density, total
        )

    assert compare(dataset, expected) == pytest.approx(0, abs=0.05)


@pytest.mark.parametrize("order", [1, 2])
def test_real_irfs_with_off_events(hess, order):
    observations = hess.get_observations([33789, 33790, 33791])
    dataset = liv.LIVDatasetMaker(samples.PKS, "0.11 deg", ["0.2 TeV", "10 TeV"]).run(observations, "pks")
    template, spectrum = (
        liv.GaussianTemplate("3000 s", "900 s"),
        PowerLawSpectralModel(amplitude="1e-10 cm-2 s-1 TeV-1"),
    )
    assert liv.LIVFit().optimize([samples.attach(dataset, template, spectrum, order=order)]).success
    data, runs = dataset.event_data, []
    for i, (observation, run, events) in enumerate(zip(observations, data.runs, data.events.by_run(3), strict=True)):
        place = {
            "offset": samples.PKS.separation(observation.get_pointing_icrs(observation.tmid)),
            "energy_true": TRUE * u.TeV,
        }
        area = observation.aeff.evaluate(**place).to_value("cm2") * np.nan_to_num(
            observation.psf.containment(rad=0.11 * u.deg, **place)
        )
        rate = np.asarray(area) * spectrum(TRUE * u.TeV).value * (1 - observation.observation_dead_time_fraction)
        migra = np.linspace(0.2, 5, 2401)[:, None]
        rows = observation.edisp.evaluate(migra=migra, **place).value.clip(0)
        mass = np.maximum(trapezoid(rows, migra, axis=0), 1e-9)
        ratio = events.energy[:, None] / TRUE
        # gammapy extrapolates past the table's migrations.
        kernel = observation.edisp.evaluate(migra=ratio, **place).value.clip(0) / mass / TRUE
        kernel *= (ratio > 0.2) & (ratio < 5)
        inside = np.clip((migra - run.energy_range[0] / TRUE) / 0.002 + 0.5, 0, 1) * np.clip(
            (10 / TRUE - migra) / 0.002 + 0.5, 0, 1
        )
        runs.append((i, run, events, kernel, trapezoid(rows * inside, migra, axis=0) / mass, rate))

    def expected(value):
        delay, stat = value * liv.kappa(0.1, order=order) * TRUE**order, 0.0
        curve = gaussian(template.peak.value, template.width.value)
        for i, run, events, kernel, acceptance, rate in runs:
            start, stop = run.intervals[0]
            photons = trapezoid(kernel * rate * curve[0](events.time[:, None] - delay), TRUE)
            stat += 2 * trapezoid(acceptance * rate * (curve[1](stop - delay) - curve[1](start - delay)), TRUE)
            for low, high, index in np.transpose(data.cells[1:4])[data.cells.run == i]:
                low, high = np.exp([low, high])
                on, n_off = (
                    (events.energy >= low) & (events.energy < high),
                    np.sum((run.off_energy >= low) & (run.off_energy < high)),
                )
                shape = (
                    (1 - index)
                    * events.energy[on] ** -index
                    / (high ** (1 - index) - low ** (1 - index))
                    / (stop - start)
                )

                def cell(log_rate, photons=photons[on], shape=shape, n_off=n_off, alpha=run.alpha):
                    return 2 * (
                        np.exp(log_rate) * (1 + 1 / alpha)
                        - n_off * log_rate
                        - np.log(photons + np.exp(log_rate) * shape).sum()
                    )

                stat += minimize_scalar(cell, (-1, 1), tol=1e-10).fun
        return stat

    compare(dataset, expected)


@pytest.mark.parametrize("resolution", [None, 0.15])
def test_conditional_likelihood(resolution):
    table = samples.photon_table(curve=samples.pulse(800, 200), resolution=resolution or 0)
    dataset = samples.attach(samples.from_table(table, resolution=resolution), liv.GaussianTemplate("800 s", "200 s"))
    time, energy, curve = np.array(table["time"]), np.array(table["energy"]), gaussian(800, 200)
    response = dataset.event_data.runs[0].response
    weight, true = np.ones((1, 1)), energy[:, None]
    if resolution:
        weight, true = (
            log_normal(energy) * TRUE ** (1 + np.polyfit(response.log_energy, np.log(response.area), 1)[0]),
            TRUE,
        )

    def expected(value):
        delay = value * liv.kappa(0.1) * true
        rate, total = weight * curve[0](time[:, None] - delay), weight * (curve[1](1000 - delay) - curve[1](-delay))
        return -2 * np.log(rate.sum(axis=1) / total.sum(axis=1)).sum()

    assert compare(dataset, expected) == pytest.approx(0, abs=0.02)


def pulsar(count, seed=0):
    """A pulse on the wrap, in a window across it, over a nebula with twenty times the events."""
    rng, phase = np.random.default_rng(seed), np.linspace(-0.5, 0.5, 2001)[:-1]
    curve = generator.LightCurve(phase, np.exp(-0.5 * ((phase - 0.01) / 0.02) ** 2), periodic=True)
    signal = generator.photons(rng, curve, count // 20, (0.9, 1.1), (0.3, 1), 3.0, 0.0, resolution=0.15)
    nebula = [rng.uniform(0.9, 1.1, count), generator.power_law(rng, count, 2.5, 0.3, 1)]
    window = Window([0.3, 1] * u.TeV, [0, 1000] * u.s, "30 ms", [0.9, 1.1])
    dataset = samples.with_response(*np.concatenate([signal, nebula], axis=1), "pulsar", window)
    levels = np.array([count / 20 / (0.02 * 2.507 * 5.06), count / (0.2 * 3.39)]) * 1e-12
    steady = SkyModel(PowerLawSpectralModel(index=2.5, amplitude=f"{levels[1]} cm-2 s-1 TeV-1"), name="nebula")
    spectrum = PowerLawSpectralModel(index=3, amplitude=f"{levels[0]} cm-2 s-1 TeV-1")
    return samples.attach(
        dataset, liv.GaussianTemplate(0.01, 0.02), spectrum, [steady], distance="2 kpc"
    ), levels * 1e12


def test_a_pulsar_wraps_around():
    dataset, levels = pulsar(3500)
    dataset.models["nebula"].spectral_model.amplitude.value /= 30
    phase, energy = (np.array(dataset.events[key]) for key in ("phase", "energy"))
    kernel, acceptance, other = log_normal(energy), accepted(0.3, 1), levels[1] / 30 * TRUE**-2.5
    rest = trapezoid(kernel * other, TRUE), 0.2 * trapezoid(acceptance * other, TRUE)

    def expected(value):
        delay = value * liv.kappa(distance="2 kpc") * TRUE / 0.03
        return brute_force(
            phase, kernel, acceptance, levels[0] * TRUE**-3, gaussian(1.01, 0.02), (0.9, 1.1), delay, *rest
        )

    assert compare(dataset, expected) == pytest.approx(0, abs=0.05)


def test_an_energy_scale_that_moves_the_kinks_of_an_absorption_table(data):
    ebl = EBLAbsorptionNormSpectralModel.read(data("ebl/ebl_dominguez11.fits.gz"), redshift=0.1)
    spectrum = PowerLawSpectralModel(amplitude="3e-9 cm-2 s-1 TeV-1") * ebl
    dataset = samples.flare(spectrum=spectrum, more=[liv.EnergyScaleModel()])
    scale, time, energy = dataset.models[1].scale, *(np.array(dataset.events[key]) for key in ("time", "energy"))
    scale.frozen, errors = False, []
    fast, events = likelihood_term(dataset), (time, log_normal(energy), accepted(*samples.ENERGIES))
    for scale.value in (1.0, 0.87, 0.95, 1.06, 1.15):
        rate = 1e9 * scale.value * spectrum(scale.value * TRUE * u.TeV).value
        expected = brute_force(*events, rate, gaussian(490, 70), samples.WINDOW, 0 * TRUE)
        errors.append([fast.evaluate(fast.model.values()).stat - expected, dataset.stat_sum() - expected])
    assert np.ptp(errors, axis=0) == pytest.approx([0, 0], abs=0.02)


def test_a_forecast_under_an_absorption_table_takes_few_more_steps_with_an_energy_scale(data, ctao, monkeypatch):
    data("ebl/ebl_dominguez11.fits.gz")
    source = {
        "name": "flare",
        "redshift": 0.584,
        "ebl": "dominguez",
        "energy_range": ["0.1 TeV", "10 TeV"],
        "time_range": ["0 s", "3600 s"],
        "data": {"irf": str(ctao), "offset": "0.5 deg", "on_radius": "0.1 deg"},
        "spectrum": {"type": "pl", "index": 2.5, "amplitude": "5e-11 cm-2 s-1 TeV-1"},
        "template": [{"shape": "gaussian", "peak": "1800 s", "width": "208 s"}, {"shape": "constant", "height": 0.3}],
    }
    calls, widths, call = [], [], Objective.__call__

    def counting(objective, x):
        calls[-1] += 1
        return call(objective, x)

    monkeypatch.setattr(Objective, "__call__", counting)
    for more in ({}, {"uncertainties": {"energy_scale": 0.1}}):
        calls.append(0)
        (dataset,) = liv.LIVAnalysis({"sources": [source | more]}).datasets
        result = liv.LIVLimitEstimator().run(dataset.to_asimov())
        assert not warned(result, "fit-failed") and not warned(result, "far-fits-failed")
        widths.append(np.ptp(result.numbers["interval_95"]))
    assert calls[1] < 4 * calls[0]
    assert widths[1] / widths[0] == pytest.approx(1.015, abs=0.01)


def test_spectral_variability():
    dataset = samples.flare(template=liv.GaussianTemplate("500 s", "90 s"), hardening=0.2, pivot="1 TeV")
    time, energy = (np.array(dataset.events[key]) for key in ("time", "energy"))
    kernel, curve = log_normal(energy), gaussian(500, 90 / np.sqrt(1 + 0.2 * np.log(TRUE)))
    compare(
        dataset,
        lambda value: brute_force(
            time, kernel, accepted(0.3, 10), TRUE**-2.6, curve, samples.WINDOW, value * liv.kappa(0.1) * TRUE
        ),
    )


def _free_all(dataset):
    for parameter in dataset.models.parameters:
        parameter.frozen = parameter.name in ("reference", "smoothing", "tension", "onset", "alpha_norm") or (
            parameter.frozen and parameter.name == "amplitude"
        )
    return dataset


def _everything(data):
    template = liv.AsymmetricGaussianTemplate("480 s", "50 s", "70 s") + liv.LorentzianTemplate("600 s", "90 s")
    steady = SkyModel(
        LogParabolaSpectralModel(amplitude="3e-11 cm-2 s-1 TeV-1", reference="1 TeV", beta=0.1), name="steady"
    )
    more = [steady, liv.LIVBackgroundModel(0.3, 0.2), liv.EnergyScaleModel(1.05), liv.ExposureScaleModel(0.9)]
    spectrum = ExpCutoffPowerLawSpectralModel(index=2.5, amplitude="1e-9 cm-2 s-1 TeV-1")
    return samples.flare(count=300, template=template, spectrum=spectrum, more=more, hardening=0.1, order=2)


def _conditional(data):
    table = samples.photon_table(count=300)
    table["w"] = np.random.default_rng(1).random(len(table))
    dataset = samples.from_table(table, resolution=0.1, columns={"weight": "w"})
    return samples.attach(
        dataset, liv.SplineTemplate.from_dataset(dataset), more=[liv.LIVBackgroundModel(0.1, 0.2)], hardening=0.1
    )


def _absorbed(data):
    ebl = EBLAbsorptionNormSpectralModel.read(data("ebl/ebl_dominguez11.fits.gz"), redshift=0.1)
    spectrum = SmoothBrokenPowerLawSpectralModel(amplitude="1e-9 cm-2 s-1 TeV-1", index1=2.1, index2=2.6) * ebl
    return samples.flare(count=300, template=liv.CurvedPowerLawTemplate("450 s", 8.0, 3.0), spectrum=spectrum)


def _rescaled_table(data):
    dataset = _absorbed(data)
    dataset.models = [*dataset.models, liv.EnergyScaleModel(1.07)]
    return dataset


def _gammapy_template(data):
    return samples.flare(count=300, template=GaussianTemporalModel(t_ref=(51544.5 + 430 / 86400) * u.d, sigma="70 s"))


def _off_events(data):
    path = data("hess-dl3-dr1/data/hess_dl3_dr1_obs_id_033788.fits.gz")
    dataset = liv.LIVDatasetMaker(samples.PKS, "0.11 deg", ["0.2 TeV", "10 TeV"]).run([path], "pks")
    spectrum = PowerLawSpectralModel(index=3, amplitude="5e-11 cm-2 s-1 TeV-1")
    return samples.attach(
        dataset,
        liv.PowerLawTemplate(0.2, "100 s") + liv.ConstantTemplate(),
        spectrum,
        [liv.LIVBackgroundModel(1.1, 0.1)],
    )


def _pulsar(data):
    dataset = pulsar(1000)[0]
    dataset.models = [*dataset.models, liv.EnergyScaleModel(1.05)]
    return dataset


def _steep(data):
    spline = liv.SplineTemplate(np.linspace(100, 900, 9) * u.s, np.exp([-9, -7, -6, -1, 0, -2, -8, -5, -9]))
    return samples.flare(count=300, template=spline, hardening=0.4)


@given(st.lists(st.floats(-12, 0), min_size=9, max_size=9), st.floats(-1, 1))
def test_a_spline_raised_to_a_power_stays_positive(logs, hardening):
    spline = liv.SplineTemplate(np.linspace(100, 900, 9) * u.s, np.exp(logs))
    model = samples.flare(count=30, template=spline, hardening=hardening or 0.5).likelihood_model()
    pieces = model.light_curve(model.values(), 0.0).pieces
    time, band = np.meshgrid(np.linspace(0, 1000, 801), np.arange(len(pieces.cubic)))
    assert rates.evaluate(pieces, time, band=band).min() > 0


@pytest.mark.parametrize(
    "make", [_everything, _conditional, _absorbed, _rescaled_table, _gammapy_template, _off_events, _pulsar, _steep]
)
def test_gradients_match_differences(make, data):
    check_gradient(_free_all(make(data)))


def check_gradient(dataset):
    samples.delay(dataset).lambda_liv.value = 2 * samples.delay(dataset).lambda_liv.step
    objective = Objective.of_datasets([dataset])
    x = objective.start
    objective.prepare(x)
    gradient, errors = objective(x)[1], 1 / np.sqrt(np.diag(objective.information(x)) + objective.steps(x) ** -2 / 100)
    differences = [(objective(x + step)[0] - objective(x - step)[0]) / 2e-3 for step in 1e-3 * np.diag(errors)]
    assert np.abs(differences).max() > 0.5
    assert gradient * errors == pytest.approx(differences, rel=2e-3, abs=2e-3)
    return objective


def test_a_nan_parameter_gives_nan():
    dataset = samples.flare(count=100)
    objective = Objective.of_datasets([dataset])
    objective.prepare(objective.start)
    for i, parameter in enumerate(objective.free_parameters):
        kept, parameter.value = parameter.value, np.nan
        assert np.isnan(dataset.stat_sum())
        assert objective(np.where(np.arange(objective.size) == i, np.nan, objective.start))[0] == np.inf
        parameter.value = kept


def test_the_three_names_of_the_statistic_agree_and_leave_out_priors():
    dataset = samples.flare(count=100)
    plain = dataset.stat_sum()
    samples.delay(dataset).free_hardening()
    samples.delay(dataset).hardening.frozen = True
    assert dataset.stat_sum() == dataset.stat_sum_likelihood() == dataset._stat_sum_likelihood() == plain
