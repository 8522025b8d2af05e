"""Coverage and scatter of the default analysis on light curves that nobody knows.

python -m tests.validation.coverage --jobs 2
"""

import argparse
import logging
from functools import partial
from pathlib import Path

import numpy as np

from gammapy_liv import LIVLimitEstimator
from gammapy_liv.estimators.calibration import scatter
from gammapy_liv.estimators.fits import DEPTH
from gammapy_liv.estimators.joint import SHALLOW, TOY_PRECISION, Study
from gammapy_liv.estimators.profile import WILKS
from gammapy_liv.estimators.profiler import LOOSE
from gammapy_liv.estimators.resampling import ResampleTask, critical_rises, null_rises
from gammapy_liv.estimators.scan import scan
from gammapy_liv.estimators.sources import prepare_sources
from gammapy_liv.estimators.toys import Checkpoint, open_executor, run_tasks
from gammapy_liv.fitting.objective import likelihood_term
from tests.validation.families import FAMILIES

SMOOTHINGS = (0.1, 1, 10, 100, 1000, 10000)
TOYS = 500
# Pooled thresholds add their own noise, and with 500 toys these two lie within that noise of the goals' edges.
MORE_TOYS = {"burst": 2000, "pulsar": 2000}


def profile(datasets, depth):
    profilers = Study(partial(likelihood_term, precision=TOY_PRECISION), LOOSE).profilers(prepare_sources(datasets))
    return profilers, scan(profilers, depth, need=SHALLOW)


def pooled_toy(family, truth, number, rng):
    """The estimate, the rise at the true λ, and that of one resample. A failed fit does not cover."""
    profilers, total = profile(FAMILIES[family][0](rng, truth), DEPTH)
    resample = null_rises([[part] for part in ResampleTask(profilers, len(profilers))(number, rng)])[0]
    rise = np.inf if total.failed_within(WILKS[1]) else total.rise_at(truth)
    return total.minimum[0], rise, float(resample)


def fixed_toy(family, number, rng):
    """The estimate at each fixed smoothing, on the same data as `pooled_toy` with no lag."""
    state, found = rng.bit_generator.state, []
    for smoothing in SMOOTHINGS:
        rng.bit_generator.state = state
        datasets = FAMILIES[family][0](rng, 0.0)
        for dataset in datasets:
            spline = dataset.models[0].temporal_model.template
            spline.auto_smoothing, spline.smoothing.value, spline.tension.value = False, smoothing, 0.0
        found.append(profile(datasets, SHALLOW)[1].minimum[0])
    return found


def full_toy(family, resamples, number, rng):
    """Whether the estimator's own intervals cover. Every other toy has a lag."""
    logging.disable(logging.WARNING)
    truth = FAMILIES[family][1] * (number % 2)
    result = LIVLimitEstimator(n_resamples=resamples, seed=number).run(FAMILIES[family][0](rng, truth))
    ends = np.array([result.numbers["interval_68"], result.numbers["interval_95"]], float)
    failed = result.profile.failed_within(min(result.rises[1], 1e3))
    return [not (failed or low > truth or high < truth) for low, high in ends]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["pooled", "scatter", "full"])
    parser.add_argument("--families", nargs="+", default=list(FAMILIES))
    parser.add_argument("--toys", type=int, help="for each row, and for the full path")
    parser.add_argument("--scatter-toys", type=int, default=200)
    parser.add_argument("--resamples", type=int, default=399, help="for each toy of the full path")
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--out", type=Path, default=Path("liv-coverage"), help="finished toys are kept here")
    options, passed = parser.parse_args(), []

    with open_executor(options.jobs) as executor:

        def run(label, seed, count, *task):
            checkpoint = Checkpoint(options.out / f"{label}.jsonl", label, seed)
            return np.array(run_tasks(partial(*task), count, seed, executor, checkpoint), float)

        def judge(cover_68, cover_95):
            passed.append(0.62 <= cover_68 <= 0.75 and 0.92 <= cover_95 <= 0.98)
            return f"{cover_68:.1%} | {cover_95:.1%}{'' if passed[-1] else ' MISSED'}"

        if "pooled" in options.parts:
            print("| family | λ | 68% | 95% | Wilks 68% | Wilks 95% | rises | failed |")
            for family in options.families:
                toys = options.toys or MORE_TOYS.get(family, TOYS)
                for seed, truth in enumerate((0, FAMILIES[family][1])):
                    _, rise, null = run(f"{family}-{truth}", seed, toys, pooled_toy, family, truth).T
                    rises = critical_rises(null)
                    wilks = " | ".join(f"{np.mean(rise <= level):.1%}" for level in WILKS)
                    verdict = judge(*(np.mean(rise <= level) for level in rises))
                    print(
                        f"| {family} | {truth} | {verdict} | {wilks} | {rises[0]:.2f}, {rises[1]:.2f} | "
                        f"{np.isinf(rise).sum()} |",
                        flush=True,
                    )
        if "scatter" in options.parts:
            print("| family | automatic | best fixed | at smoothing | ratio |")
            for family in options.families:
                auto = scatter(run(f"{family}-0", 0, options.scatter_toys, pooled_toy, family, 0)[:, 0])
                fixed = [scatter(best) for best in run(f"{family}-fixed", 0, options.scatter_toys, fixed_toy, family).T]
                passed.append(auto <= 1.25 * min(fixed))
                ratio = f"{auto / min(fixed):.2f}{'' if passed[-1] else ' MISSED'}"
                print(
                    f"| {family} | {auto:.0f} | {min(fixed):.0f} | {SMOOTHINGS[np.argmin(fixed)]} | {ratio} |",
                    flush=True,
                )
        if "full" in options.parts:
            toys = options.toys or TOYS
            covered = run(f"burst-full-{options.resamples}", 2, toys, full_toy, "burst", options.resamples)
            print(f"Full path, bursts, {options.resamples} resamples: {judge(*covered.mean(axis=0))}")
    raise SystemExit(not all(passed))


if __name__ == "__main__":
    main()
