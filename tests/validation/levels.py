"""Coverage at further levels, and how often the observed limit falls in the expected bands.

python -m tests.validation.levels --jobs 2
"""

import argparse
from functools import partial
from pathlib import Path

import numpy as np
from scipy.stats import binomtest

from gammapy_liv import LIVInputError, LIVLimitEstimator
from gammapy_liv.inference.resampling.task import ResampleTask
from gammapy_liv.optimize.scanning.scan import reading_of
from gammapy_liv.results.inference import Inference
from gammapy_liv.stats.area import Reading
from gammapy_liv.stats.levels import Level
from gammapy_liv.stats.null import NullDistribution
from gammapy_liv.utils.executors import open_executor
from gammapy_liv.utils.parallel import Workers
from tests import samples
from tests.validation import toys
from tests.validation.checkpoints import open_checkpoint
from tests.validation.families import FAMILIES

GOALS = {"90%": 0.9, "99%": 0.99, "95% lower": 0.95, "95% upper": 0.95}
BANDS = ("low end in 68% band", "high end in 68% band")


def holds(truth, low, high):
    return bool((low is None or low <= truth) and (high is None or high >= truth))


def outcome(inference, expected, truth=0):
    """A fit that failed covers nothing. None marks a level that the resamples do not support."""
    if inference.has_failed or expected is None:
        return dict.fromkeys([*GOALS, *BANDS], False)
    low, high = inference.interval(Level(0.95, one_sided=True))
    found = {"95% lower": holds(truth, low, None), "95% upper": holds(truth, None, high)}
    for label in ("90%", "99%"):
        try:
            found[label] = holds(truth, *inference.interval(Level(GOALS[label])))
        except LIVInputError:
            found[label] = None
    ends = np.nan_to_num(np.array(inference.intervals.at_95, float), nan=np.inf)
    ends[0] = -np.inf if np.isinf(ends[0]) else ends[0]
    for label, end, quantiles in zip(BANDS, ends, expected, strict=True):
        found[label] = None if truth else bool(quantiles[1] <= end <= quantiles[3])
    return found


def gaussian_flare(count, rng, lambda_liv):
    return [samples.flare(seed=int(rng.integers(2**32)), count=count, lambda_liv=lambda_liv)]


def estimator_toy(make, options, number, rng):
    estimator = LIVLimitEstimator(seed=number, conservative=False, checks=False, **options)
    inference = estimator.run(make(rng, 0)).inference
    return outcome(inference, inference.expected_ends())


def toy_with_one_resample(family, truth, number, rng):
    profilers = toys.profilers_of(FAMILIES[family][0](rng, truth))
    profile = toys.scanned(profilers)
    resample = NullDistribution.of_sum([[part] for part in ResampleTask(profilers, len(profilers))(number, rng)])
    return [toys.record(each, reading_of(profilers)) for each in (profile, resample.profiles[0])]


def pooled(records, truth):
    """One resample of each toy, all together, stand in for the hundreds that each would get."""
    null = NullDistribution([toys.curve(resample) for _, resample in records], Reading(records[0][0]["reading"]))
    inferences = [Inference.of(toys.curve(own), null) for own, _ in records]
    expected = next(filter(None, (inference.expected_ends() for inference in inferences)))
    return [outcome(inference, expected, truth) for inference in inferences]


ROWS = {
    "wilks": (2000, partial(estimator_toy, partial(gaussian_flare, 800), {"intervals": "wilks"})),
    "calibrated": (
        300,
        partial(estimator_toy, partial(gaussian_flare, 100), {"intervals": "calibrated", "n_resamples": 199}),
    ),
    "smooth-pooled": (400, partial(toy_with_one_resample, "smooth", 0)),
    "afterglow-pooled": (400, partial(toy_with_one_resample, "afterglow", 0)),
    "afterglow-lag-pooled": (400, partial(toy_with_one_resample, "afterglow", 800)),
    "peaks-pooled": (400, partial(toy_with_one_resample, "peaks", 0)),
    "afterglow": (100, partial(estimator_toy, FAMILIES["afterglow"][0], {"n_resamples": 39})),
}


def cell(label, outcomes):
    """The share, and whether it meets its goal: a coverage within 2σ of its level, or 60 to 76% in a band."""
    if outcomes[0][label] is None:
        return "", True
    hits = sum(bool(each[label]) for each in outcomes)
    share = hits / len(outcomes)
    passed = binomtest(hits, len(outcomes), GOALS[label]).pvalue > 0.0455 if label in GOALS else 0.6 <= share <= 0.76
    return f"{100 * share:.1f}{'' if passed else ' MISSED'}", passed


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", default=list(ROWS), help=f"of {', '.join(ROWS)}")
    parser.add_argument("--toys", type=int, help="for each row, in place of its own number")
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--out", type=Path, default=Path("liv-levels"), help="finished toys are kept here")
    options = parser.parse_args()
    print("| toys | number |", " | ".join([*GOALS, *BANDS]), "|")
    passed = []
    with open_executor(options.jobs) as executor:
        for name in options.rows:
            count, task = ROWS[name]
            checkpoint = open_checkpoint(options.out / f"{name}.jsonl", name, 14)
            records = Workers(executor).run(task, options.toys or count, 14, checkpoint=checkpoint)
            outcomes = pooled(records, truth=task.args[1]) if name.endswith("pooled") else records
            texts, own = zip(*(cell(label, outcomes) for label in [*GOALS, *BANDS]), strict=True)
            print(f"| {name} | {len(outcomes)} |", " | ".join(texts), "|", flush=True)
            passed += own
    raise SystemExit(not all(passed))


if __name__ == "__main__":
    main()
