"""Delays and absorption on CTAO toys: `python -m tests.validation.absorption KIND N_TOYS FILE`.

KIND is coverage, further, control or injection. FILE gets a line for each toy, and a run resumes from it. The KIND
asimov takes no more arguments. The IRFs are those in $GAMMAPY_DATA/cta-caldb.
"""

import json
import logging
import os
import sys
from functools import cache, partial
from pathlib import Path

import numpy as np
from gammapy.modeling.models import ExpCutoffPowerLawSpectralModel, SkyModel

import gammapy_liv as liv
from gammapy_liv.inference.cache import ProfileCache
from gammapy_liv.inference.resampling.task import ResampleTask
from gammapy_liv.inference.sources import prepare_sources
from gammapy_liv.optimize.scanning.policy import ROUGH
from gammapy_liv.stats.intervals import WILKS, Intervals
from gammapy_liv.stats.null import NullDistribution, upper_quantile
from tests.absorbed import HEIGHT, PEAK, REDSHIFT, WIDTH, Flare

OTHER_EBLS = ("franceschini", "finke2022", "saldana-lopez")
# Like those three, these had no part in the priors. Nor were they looked at before the priors were set.
FURTHER_EBLS = ("kneiske", "gilmore-fixed")
INJECTED = 60.0
# In TeV. With λ = 0 the events above this are hadrons.
OPAQUE = 60.0
# Above any critical value.
DEEPEST = 7.0
# The true EBL, that of the fit, and the true λ.
ASIMOV_CASES = [
    *((ebl, "dominguez", 0.0) for ebl in ("dominguez", *OTHER_EBLS, *FURTHER_EBLS)),
    ("dominguez", "finke2022", 0.0),
    ("dominguez", "finke2022", 15.0),
]


@cache
def flare(ebl, lambda_liv):
    return Flare(next(Path(os.environ["GAMMAPY_DATA"], "cta-caldb").rglob("*.fits*")), ebl, lambda_liv)


def profile(dataset):
    """The estimator's joint profile, made only as deep as the 95% interval needs."""
    return ProfileCache().profile(prepare_sources(dataset), critical_values=[WILKS.at_95])


def coverage(ebls, seed):
    """Wilks' interval, the test statistic at the truth, and that of one resample."""
    ebl = ebls[seed % len(ebls)]
    rng = np.random.default_rng(seed)
    dataset = flare(ebl, 0.0).dataset(rng)
    cache, sources = ProfileCache(policy=ROUGH), prepare_sources(dataset)
    curve = cache.profile(sources, critical_values=[DEEPEST])
    best, _, at_95 = Intervals.of(curve)
    (resample,) = NullDistribution(ResampleTask(cache.profilers(sources), 1)(seed, rng)).ts
    ts = np.inf if curve.failed_within(WILKS.at_95) else curve.delta_stat_at(0.0)
    highest = dataset.event_data.events.energy.max()
    return {ebl: {"best": best, "interval_95": list(at_95), "highest": highest, "ts": ts, "resample": resample}}


def sky_model(ebl, name):
    """At the flare's true values."""
    spectrum = ExpCutoffPowerLawSpectralModel(index=2, amplitude="2e-10 cm-2 s-1 TeV-1", lambda_="0.025 TeV-1")
    spectrum.lambda_.min = 0
    pulse = liv.GaussianTemplate(f"{PEAK} s", f"{WIDTH} s")
    delay = liv.LIVTemporalModel(liv.SumTemplate([liv.ConstantTemplate(), pulse], [1, HEIGHT]), redshift=REDSHIFT)
    return SkyModel(spectrum * liv.LIVAbsorptionSpectralModel(REDSHIFT, ebl=ebl), temporal_model=delay, name=name)


def asimov():
    """What a wrong EBL does with no noise, and what its free shape costs. The expected events are the package's."""
    planned = flare("dominguez", 0.0).planned
    for true_ebl, fitted_ebl, truth in ASIMOV_CASES:
        planned.models = [sky_model(true_ebl, planned.name)]
        liv.share_lambda(planned).value = truth
        dataset = planned.to_asimov()
        print(f"{true_ebl} with λ = {truth:g}, {dataset.n_events:.0f} events, fitted with {fitted_ebl}")
        for shape in ("fixed", "free"):
            model = sky_model(fitted_ebl, dataset.name)
            for parameter in model.spectral_model.model2.shape_parameters:
                parameter.frozen = shape == "fixed"
            dataset.models = [model]
            curve = profile(dataset)
            best, _, at_95 = Intervals.of(curve)
            rise = curve.delta_stat_at(truth)
            print(f"  {shape} shape: best {best:.1f}, upper end {at_95.high:.1f}, truth {rise**0.5:.1f} σ off")


def injection(seed):
    result = liv.LIVLimitEstimator(checks=False).run(flare("dominguez", INJECTED).dataset(np.random.default_rng(seed)))
    return {"both": result.numbers, **result.details.get("effects", {})}


def summarise(name, fits, truth):
    best = np.array([fit["best"] for fit in fits], float)
    low, high = np.array([fit["interval_95"] for fit in fits], float).T
    failed = np.isnan(low) & np.isnan(high)
    print(
        f"{name}: {np.sum(~(failed | (low > truth) | (high < truth)))} of {len(fits)} cover; {np.sum(low > truth)} lie "
        f"above, {np.sum(high < truth)} below, {failed.sum()} failed. Best λ {np.nanmean(best):.1f} ± "
        f"{np.nanstd(best) / len(fits) ** 0.5:.1f}, median {np.nanmedian(best):.1f}; "
        f"median interval {np.nanmedian(low):.1f} to {np.nanmedian(high):.1f}"
    )


def run_toys(kind, n_toys, path):
    toy, truth = {
        "coverage": (partial(coverage, OTHER_EBLS), 0.0),
        "further": (partial(coverage, FURTHER_EBLS), 0.0),
        "control": (partial(coverage, ["dominguez"]), 0.0),
        "injection": (injection, INJECTED),
    }[kind]
    with open(path, "a+") as file:
        file.seek(0)
        toys = [json.loads(line) for line in file]
        for seed in range(len(toys), int(n_toys)):
            toys.append(toy(seed))
            print(json.dumps(toys[-1]), file=file, flush=True)
    for name in dict.fromkeys(name for each in toys for name in each):
        summarise(name, [each[name] for each in toys if name in each], truth)
    if kind != "injection":
        fits = [fit for each in toys for fit in each.values()]
        summarise("all", fits, truth)
        critical_value = upper_quantile(np.array([fit["resample"] for fit in fits]), 0.95)
        n_covering = sum(fit["ts"] <= critical_value for fit in fits)
        print(f"calibrated at {critical_value:.2f} by one resample of each toy: {n_covering} of {len(fits)} cover")
        summarise(f"with no event above {OPAQUE:g} TeV", [fit for fit in fits if fit["highest"] < OPAQUE], truth)


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    if sys.argv[1:] == ["asimov"]:
        asimov()
    else:
        run_toys(*sys.argv[1:])
