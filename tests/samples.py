"""Small datasets whose events come from `tests.generator`, and so share no code with the fit."""

import astropy.units as u
import numpy as np
from astropy.coordinates import SkyCoord
from astropy.table import Table
from gammapy.modeling.models import PowerLawSpectralModel, SkyModel

from gammapy_liv import GaussianTemplate, LIVEventTableMaker, LIVTemporalModel, kappa
from gammapy_liv.data.events import Events
from gammapy_liv.makers.forecast import planned_dataset
from gammapy_liv.makers.window import Window
from tests import generator

PKS = SkyCoord(329.71694, -30.22559, unit="deg")
CRAB = SkyCoord(83.63308, 22.0145, unit="deg")
ENERGIES, WINDOW = (0.3, 10.0), (0.0, 1000.0)


def pulse(peak=500.0, width=60.0):
    time = np.linspace(peak - 50 * width, peak + 50 * width, 20001)
    return generator.LightCurve(time, np.exp(-0.5 * ((time - peak) / width) ** 2))


def photon_table(seed=0, lag=0.0, count=800, order=1, curve=None, **options):
    rng = np.random.default_rng(seed)
    time, energy = generator.photons(rng, curve or pulse(), count, WINDOW, ENERGIES, 2.8, lag, order, **options)
    return Table({"time": time * u.s, "energy": energy * u.TeV})


def attach(dataset, template=None, spectrum=None, more=(), **options):
    options = options if "distance" in options else {"redshift": 0.1} | options
    delay = LIVTemporalModel(template or GaussianTemplate("490 s", "70 s"), **options)
    spectrum = spectrum or PowerLawSpectralModel(index=2.6, amplitude="1e-9 cm-2 s-1 TeV-1")
    dataset.models = [SkyModel(spectrum, temporal_model=delay, name=dataset.name, datasets_names=[dataset.name]), *more]
    return dataset


def from_table(table, name="flare", **options):
    """No IRFs: the likelihood is conditional on each energy."""
    return LIVEventTableMaker(energy_range=ENERGIES * u.TeV, time_range=WINDOW * u.s, **options).run(table, name)


def with_response(time, energy, name="flare", window=None):
    """A flat area of 1e9 cm² and a log-normal resolution of 15%."""
    dataset = planned_dataset(
        name, window or Window(ENERGIES * u.TeV, WINDOW * u.s, None, None), resolution=0.15, hadrons=100.0
    )
    return dataset.with_data(
        dataset.event_data.with_events(Events.create(np.array(time), np.array(energy), np.zeros(len(time), int)))
    )


def flare(name="flare", seed=0, lambda_liv=0.0, count=800, redshift=0.1, order=1, **options):
    table = photon_table(seed, lambda_liv * kappa(redshift, order=order), count, order, resolution=0.15)
    return attach(with_response(table["time"], table["energy"], name), redshift=redshift, order=order, **options)


def delay(dataset):
    return dataset.models[0].temporal_model


def pull(estimate, truth):
    return (estimate.best.value - truth) / estimate.intervals.sigma


def warned(result, code):
    """Its warnings that have this code."""
    return [warning for warning in result.warnings if warning.code == code]
