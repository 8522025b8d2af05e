"""The default analysis on every real source, each of which is a null test, and with lags added to their photons.

python -m tests.validation.real --jobs 2
python -m tests.validation.real null added --sources 130427A crab --resamples 99 --draws 1

At most one source may reject λ = 0 at 5%, and none at 1%. An added lag must be found to within 0.5σ.
"""

import argparse
import logging
from functools import partial
from pathlib import Path

import numpy as np
from scipy.stats import binom

from gammapy_liv import LIVAnalysis, LIVLimitEstimator, LIVResult
from gammapy_liv.diagnostics.verdict import excluded_ends, poor_fits
from gammapy_liv.physics.energy import PLANCK_ENERGY_GEV
from gammapy_liv.utils.executors import open_executor
from gammapy_liv.utils.parallel import Workers
from tests.validation.checkpoints import open_checkpoint
from tests.validation.injection import with_added_lag
from tests.validation.sources import all_sources, chosen, file_name, interval_text, windows

PARTS = ("null", "windows", "added")
ADDED = (-5, -3, 3, 5)
logging.disable(logging.WARNING)


def analyse(source, options, executor):
    label = source["name"] if options.resamples is None else f"{source['name']} {options.resamples} resamples"
    folder = options.out / file_name(label)
    if not (folder / "result.json").exists():
        LIVAnalysis({"sources": [source]}, executor=executor, budget=False, n_resamples=options.resamples).run(folder)
    return LIVResult.read(folder)


def interval(estimate):
    return "none" if estimate is None else interval_text(estimate.numbers["interval_95"])


def print_row(*cells, faults=()):
    print("|", " | ".join(map(str, cells)), f"| MISSED: {', '.join(faults)}" if faults else "|", flush=True)


def null_row(name, result):
    """Print a source's row, and return whether it is sound."""
    source, test = result.sources[name], result.no_lag
    if source.is_steady:
        print_row(name, f"{source.n_events:,}", "no variability")
        return True
    if result.best is None or test is None:
        faults = ["the fit failed"] if result.fit_failed else []
        print_row(name, f"{source.n_events:,}", "no estimate", interval(result), faults=faults)
        return not faults
    found = {
        "beyond 3σ": test.sigma > 3,
        "a poor fit": poor_fits(source),
        "the interval and the test disagree": (excluded_ends(result) is not None) != (test.p_value <= 0.05),
    }
    faults = [fault for fault, is_found in found.items() if is_found]
    print_row(
        name,
        f"{source.n_events:,}",
        f"{result.best.value:,.0f}",
        interval(result),
        f"{np.sign(result.best.value) * test.sigma:+.1f}σ",
        f"{test.p_value:.2g}",
        f"{min(source.details['goodness_of_fit'][0].values()):.2g}",
        interval(result.conservative),
        faults=faults,
    )
    return not faults


def null_tests(sources, most_rejecting, options, executor):
    """`most_rejecting` says, for each level of the test, how many sources may reject λ = 0."""
    print("| source | events | λ | 95% | pull | p of no lag | lowest p of the fit | conservative 95% |")
    passed, p_values = [], []
    for source in sources:
        result = analyse(source, options, executor)
        passed.append(null_row(source["name"], result))
        if result.no_lag is not None:
            p_values.append(result.no_lag.p_value)
    for level, most in most_rejecting.items():
        count = sum(p_value <= level for p_value in p_values)
        passed.append(count <= most)
        print(
            f"{count} of {len(p_values)} reject λ = 0 at {level:.0%}, and {most} may. Independent tests give more by "
            f"chance {binom.sf(most, len(p_values), level):.0%} of the time.{'' if passed[-1] else ' MISSED'}"
        )
    return all(passed)


def print_burst_limits(sources, options, executor):
    for source in (source for source in sources if source["name"].startswith("GRB")):
        result = analyse(source, options, executor)
        for kind, estimate in (("default", result), ("conservative", result.conservative)):
            if estimate is not None:
                in_gev = estimate.limits._asdict()
                limits = {sign: limit and float(f"{limit / PLANCK_ENERGY_GEV:.2g}") for sign, limit in in_gev.items()}
                print(f"{source['name']}, {kind}: E_QG over the Planck energy {limits}")


def best_fit(dataset):
    best = LIVLimitEstimator(intervals="wilks", conservative=False, checks=False).run(dataset).best
    return np.nan if best is None else best.value


def estimate_with_lag(fitted, lags, evolution, number, rng):
    return best_fit(with_added_lag(fitted, lags[number % len(lags)], rng, evolution))


def shifts_found(dataset, sigma, evolution, draws, checkpoint, executor):
    """How far the estimate moves in σ, as (draw, added lag)."""
    lags = sigma * np.array([0, *ADDED])
    if dataset.period is not None or not dataset.event_data.conditional:
        draws = 1
    task = partial(estimate_with_lag, dataset, lags, evolution)
    found = Workers(executor).run(task, draws * lags.size, 0, checkpoint=checkpoint)
    found = np.reshape(found, (draws, lags.size))
    return (found[:, 1:] - found[:, :1]) / sigma


def injections(sources, options, executor):
    """A source that misses is run with `evolution: false` too, which tells whether the evolution is the cause."""
    print_row("source", "σ", *(f"{added:+}σ" for added in ADDED))
    passed = True
    for source in sources:
        result = analyse(source, options, executor)
        if result.best is None or not result.intervals.at_68.is_closed:
            print_row(source["name"], faults=["no closed interval gives the lags a size"])
            passed = False
            continue
        (dataset,), sigma = LIVAnalysis({"sources": [source]}).datasets, result.intervals.sigma
        best_fit(dataset)
        for evolution, label in ((True, source["name"]), (False, f"{source['name']} with no evolution")):
            checkpoint = open_checkpoint(options.out / f"added-{file_name(label)}-{sigma:.6g}.jsonl", label, 0)
            found = shifts_found(dataset, sigma, evolution, options.draws, checkpoint, executor).mean(axis=0)
            good = np.abs(found - ADDED).max() <= 0.5
            cells = (f"{shift:+.2f}" for shift in found)
            print_row(label, f"{sigma:,.0f}", *cells, faults=[] if good else ["off by over 0.5σ"])
            if good:
                break
            passed = False
    return passed


def parse_options():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", default=PARTS, help=f"of {', '.join(PARTS)}")
    parser.add_argument("--sources", nargs="+", help="words from their names; the night's windows are `runs`")
    parser.add_argument("--resamples", type=int, help="in place of the default number")
    parser.add_argument("--draws", type=int, default=5, help="of the photons that a lag brings into a burst's window")
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--out", type=Path, default=Path("liv-real"), help="results are kept here, and used again")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"unknown part {unknown.pop()}")
    return options


def main():
    options = parse_options()
    wanted = chosen(all_sources() + windows(), options.sources)
    whole, parts_of_night = ([source for source in group if source in wanted] for group in (all_sources(), windows()))
    options.out.mkdir(parents=True, exist_ok=True)
    passed = []
    with open_executor(options.jobs) as executor:
        if whole and "null" in options.parts:
            passed.append(null_tests(whole, {0.05: 1, 0.01: 0}, options, executor))
            print_burst_limits(whole, options, executor)
        if parts_of_night and "windows" in options.parts:
            passed.append(null_tests(parts_of_night, {0.05: 2}, options, executor))
        if whole and "added" in options.parts:
            passed.append(injections(whole, options, executor))
    if not passed:
        raise SystemExit("None of these parts takes any of these sources.")
    raise SystemExit(not all(passed))


if __name__ == "__main__":
    main()
