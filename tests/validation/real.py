"""The default analysis on every real source, each of which is a null test, and with lags added to their photons.

python -m tests.validation.real --jobs 2
"""

import argparse
import logging
from functools import partial
from pathlib import Path

import numpy as np

from gammapy_liv import LIVAnalysis, LIVLimitEstimator, LIVResult
from gammapy_liv.diagnostics.verdict import excluded_ends, poor_fits
from gammapy_liv.physics.energy import PLANCK_ENERGY_GEV
from gammapy_liv.utils.executors import open_executor
from gammapy_liv.utils.parallel import Workers
from tests.validation.injection import with_added_lag
from tests.validation.sources import whole_sources, windows
from tests.validation.toys import open_checkpoint

ADDED = (-5, -3, 3, 5)
# Each draws anew the few photons of a burst that the lag brings in from outside its time range.
DRAWS = 5
logging.disable(logging.WARNING)


def analyse(source, out, executor):
    folder = out / source["name"].replace(" ", "-")
    if not (folder / "result.json").exists():
        LIVAnalysis({"sources": [source]}, executor=executor, budget=False).run(folder)
    return LIVResult.read(folder)


def interval(estimate):
    return "[" + ", ".join("open" if end is None else f"{end:,.0f}" for end in estimate.numbers["interval_95"]) + "]"


def null_tests(results, most_outside):
    print("| source | events | λ | 95% | pull | lowest p of the fit | conservative 95% |")
    passed = sum(excluded_ends(result) is not None for result in results.values()) <= most_outside
    for name, result in results.items():
        source = result.sources[name]
        if source.is_steady:
            print(f"| {name} | {source.n_events:,} | no variability |")
            continue
        if result.best is None:
            print(f"| {name} | no estimate | MISSED")
            passed = False
            continue
        lowest = min(source.details["goodness_of_fit"][0].values())
        good = result.no_lag.sigma <= 3 and not poor_fits(source)
        passed = passed and good
        print(
            f"| {name} | {source.n_events:,} | {result.best.value:,.0f} | {interval(result)} | "
            f"{np.sign(result.best.value) * result.no_lag.sigma:+.1f}σ | {lowest:.2g} | "
            f"{interval(result.conservative)} |{'' if good else ' MISSED'}"
        )
    return passed


def best_fit(dataset):
    best = LIVLimitEstimator(intervals="wilks", conservative=False, checks=False).run(dataset).best
    return np.nan if best is None else best.value


def estimate_with_lag(fitted, lags, evolution, number, rng):
    return best_fit(with_added_lag(fitted, lags[number % len(lags)], rng, evolution))


def shifts_found(dataset, sigma, evolution, checkpoint, executor):
    """How far the estimate moves in σ, as (draw, added lag)."""
    lags = sigma * np.array([0, *ADDED])
    draws = DRAWS if dataset.period is None and dataset.event_data.conditional else 1
    task = partial(estimate_with_lag, dataset, lags, evolution)
    found = Workers(executor).run(task, draws * lags.size, 0, checkpoint=checkpoint)
    found = np.reshape(found, (draws, lags.size))
    return (found[:, 1:] - found[:, :1]) / sigma


def injections(sources, results, out, executor):
    """A source that misses is run with `evolution: false` too, which tells whether the evolution is the cause."""
    print("| source | σ | " + " | ".join(f"{added:+}σ" for added in ADDED) + " |")
    passed = True
    for source in sources:
        (dataset,), sigma = LIVAnalysis({"sources": [source]}).datasets, results[source["name"]].intervals.sigma
        best_fit(dataset)
        for evolution, label in ((True, source["name"]), (False, f"{source['name']} with no evolution")):
            checkpoint = open_checkpoint(out / f"added-{label.replace(' ', '-')}.jsonl", label, 0)
            found = shifts_found(dataset, sigma, evolution, checkpoint, executor).mean(axis=0)
            good = np.abs(found - ADDED).max() <= 0.5
            cells = " | ".join(f"{shift:+.2f}" for shift in found)
            print(f"| {label} | {sigma:,.0f} | {cells} |{'' if good else ' MISSED'}", flush=True)
            if good:
                break
            passed = False
    return passed


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--out", type=Path, default=Path("liv-real"), help="each source's results are kept here")
    options = parser.parse_args()
    options.out.mkdir(exist_ok=True)
    whole = whole_sources()
    with open_executor(options.jobs) as executor:
        results = {source["name"]: analyse(source, options.out, executor) for source in whole}
        passed = [null_tests(results, 1)]
        passed.append(null_tests({source["name"]: analyse(source, options.out, executor) for source in windows()}, 2))
        passed.append(injections(whole, results, options.out, executor))
    for name in (name for name in results if name.startswith("GRB")):
        for kind, estimate in (("default", results[name]), ("conservative", results[name].conservative)):
            limits = {
                sign: limit and round(limit / PLANCK_ENERGY_GEV, 2) for sign, limit in estimate.limits._asdict().items()
            }
            print(f"{name}, {kind}: E_QG over the Planck energy {limits}")
    raise SystemExit(not all(passed))


if __name__ == "__main__":
    main()
