"""One toy of each kind that `coverage` runs. Each returns JSON data."""

import logging
from functools import partial

import numpy as np

from gammapy_liv import GaussianTemplate, LIVLimitEstimator, SplineTemplate
from gammapy_liv.inference.cache import ProfileCache
from gammapy_liv.inference.groups import CONSERVATIVE, group_profiler
from gammapy_liv.inference.resampling.task import ResampleTask
from gammapy_liv.inference.sources import prepare_sources
from gammapy_liv.likelihood.evaluator import TOY_PRECISION
from gammapy_liv.optimize.scanning.policy import ROUGH
from gammapy_liv.optimize.scanning.scan import DEPTH, SHALLOW, follow_area, reading_of, scan
from gammapy_liv.optimize.terms import likelihood_term
from gammapy_liv.stats.area import Reading
from gammapy_liv.stats.intervals import WILKS
from gammapy_liv.stats.null import NullDistribution
from gammapy_liv.stats.profile import Profile
from tests import generator
from tests.validation.families import FAMILIES, spike_photons, with_model

logging.disable(logging.WARNING)
# Above every threshold. Few photons can hide a far minimum, and get the full depth.
ENOUGH = 9.0


def scanned(profilers):
    depth = DEPTH if all(profiler.is_sparse for profiler in profilers) else ENOUGH
    scan(profilers, depth, enough=SHALLOW)
    return follow_area(profilers, depth, ENOUGH)


def profilers_of(datasets):
    return ProfileCache(partial(likelihood_term, precision=TOY_PRECISION), ROUGH).profilers(prepare_sources(datasets))


def _resample(profilers, number, rng):
    parts = ResampleTask(profilers, len(profilers), shortcut=False)(number, rng)
    return float(NullDistribution.of_sum([[part] for part in parts], reading_of(profilers)).ts[0])


def record(profile, reading, resample=None):
    return {
        "curve": [column.tolist() for column in (profile.values, profile.stat, profile.slope, profile.converged)],
        "reading": reading,
        "resample": resample,
    }


def curve(stored):
    return Profile(*map(np.array, stored["curve"]))


def statistic(stored):
    """The curve that the estimator would read its intervals from."""
    return Reading(stored["reading"]).curve(curve(stored))


def rise_at(stored, truth):
    """A failed fit does not cover."""
    found = statistic(stored)
    return np.inf if found.failed_within(WILKS.at_95) else found.delta_stat_at(truth)


def _profile_and_resample(datasets, number, rng):
    profilers = profilers_of(datasets)
    return record(scanned(profilers), reading_of(profilers), _resample(profilers, number, rng))


def default_toy(family, truth, number, rng):
    """The default analysis's profile, and the rise at zero of one of its resamples."""
    return _profile_and_resample(FAMILIES[family][0](rng, truth), number, rng)


def plain_toy(family, number, rng):
    """The same on the same photons, with no lag and with `evolution: false`."""
    datasets = FAMILIES[family][0](rng, 0)
    for dataset in datasets:
        model = dataset.models[0]
        place = model.temporal_model.redshift_or_distance
        template = SplineTemplate.from_dataset(dataset, evolution=False)
        with_model(dataset, model.spectral_model, template, **{place.name: place.quantity})
    return _profile_and_resample(datasets, number, rng)


def conservative_toy(family, source_lag, number, rng):
    """With no λ but a lag at the source: the conservative profile, and the main one's rise at zero."""
    datasets = FAMILIES[family][0](rng, 0, source_lag=source_lag)
    (main,) = profilers_of(datasets)
    reading = reading_of([main])
    own = reading.curve(scanned([main]))
    resample = _resample([main], number, rng)
    main.objective.commit(main.fit_at(own.minimum.value).x)
    wider = group_profiler(prepare_sources(datasets), None, CONSERVATIVE._replace(policy=ROUGH))
    wider.extend_to(0.0)
    scan([wider], CONSERVATIVE.depth, enough=SHALLOW)
    profile = follow_area([wider], CONSERVATIVE.depth, ENOUGH)
    return record(profile, reading, resample) | {"main": own.delta_stat_at(0.0)}


def known_spike_toy(number, rng):
    """The photons of `default_toy` for the spike, fitted with the true light curve and nothing free but λ."""
    dataset, peak = spike_photons(rng, 0)
    template = GaussianTemplate("9 s", "4 s") + GaussianTemplate(f"{peak} s", "0.05 s")
    template.height_1.value = generator.spike_on_a_burst(peak)(peak) - np.exp(-0.5 * ((peak - 9) / 4) ** 2)
    template.freeze()
    profilers = profilers_of([with_model(dataset, template=template, redshift=0.9)])
    return record(scanned(profilers), reading_of(profilers))


def full_toy(family, resamples, number, rng):
    """Whether the estimator's own intervals cover. Every other toy has a lag."""
    truth = FAMILIES[family][1] * (number % 2)
    estimator = LIVLimitEstimator(n_resamples=resamples, seed=number, conservative=False, checks=False)
    result = estimator.run(FAMILIES[family][0](rng, truth))
    ends = np.array([result.numbers["interval_68"], result.numbers["interval_95"]], float)
    return [not (result.fit_failed or low > truth or high < truth) for low, high in ends]
