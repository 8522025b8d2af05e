"""Coverage and width of the default analysis's intervals, on light curves and spectra that nobody knows.

python -m tests.validation.coverage --jobs 2
"""

import argparse
from functools import partial
from pathlib import Path

import numpy as np

from gammapy_liv.stats.intervals import LEVELS, WILKS, CriticalValues
from gammapy_liv.stats.null import upper_quantile
from gammapy_liv.utils.executors import open_executor
from gammapy_liv.utils.parallel import Workers
from tests.validation import toys
from tests.validation.checkpoints import open_checkpoint
from tests.validation.families import FAMILIES, SOURCE_LAGS, STEADY_SPECTRA

PARTS = ("pooled", "width", "spike", "conservative", "full")


def critical_values(ts):
    return CriticalValues(*(upper_quantile(ts, level) for level in LEVELS))


def thresholds(records):
    """As the estimator's, they are never below Wilks'."""
    found = critical_values(np.array([record["resample"] for record in records]))
    return CriticalValues(*np.maximum(found, WILKS))


def shares_covered(records, truth, levels):
    rises = np.array([toys.rise_at(record, truth) for record in records])
    return [float(np.mean(rises <= level)) for level in levels]


def median_width(records, threshold):
    """An open interval is infinitely wide."""
    ends = np.array([toys.statistic(record).interval(threshold) for record in records], float)
    return float(np.median(np.nan_to_num(ends[:, 1] - ends[:, 0], nan=np.inf)))


class Validation:
    """Each part prints its table, and notes in `passed` whether each row meets its goal."""

    def __init__(self, options, executor):
        self.options, self.executor, self.passed = options, executor, []

    def run(self, label, seed, count, *task):
        checkpoint = open_checkpoint(self.options.out / f"{label}.jsonl", label, seed)
        return Workers(self.executor).run(partial(*task), count, seed, checkpoint=checkpoint)

    def row(self, passed, *cells):
        self.passed.append(passed)
        print("|", " | ".join(map(str, cells)), "|" if passed else "| MISSED", flush=True)

    def coverage_row(self, start, covered, *more):
        passed = 0.62 <= covered[0] <= 0.75 and 0.92 <= covered[1] <= 0.98
        self.row(passed, *start, *(f"{100 * share:.1f}" for share in covered), *more)

    def default_toys(self, family):
        """The toys by their true λ, and the thresholds from all of their resamples."""
        rows = {
            truth: self.run(f"{family}-{truth}", seed, self.options.toys, toys.default_toy, family, truth)
            for seed, truth in enumerate((0, FAMILIES[family][1]))
        }
        return rows, thresholds([record for row in rows.values() for record in row])

    def pooled(self):
        print("| family | λ | 68% | 95% | Wilks 68% | Wilks 95% | thresholds | failed |")
        for family in self.options.families:
            rows, levels = self.default_toys(family)
            for truth, records in rows.items():
                failed = sum(np.isinf(toys.rise_at(record, truth)) for record in records)
                covered = shares_covered(records, truth, (*levels, *WILKS))
                self.coverage_row((family, truth), covered, f"{levels[0]:.2f}, {levels[1]:.2f}", failed)

    def width(self):
        print("| family | median 95% width | with evolution: false | ratio |")
        for family in (family for family in self.options.families if family in STEADY_SPECTRA):
            rows, levels = self.default_toys(family)
            plain = self.run(f"{family}-plain", 0, self.options.width_toys, toys.plain_toy, family)
            new, old = median_width(rows[0][: len(plain)], levels[1]), median_width(plain, thresholds(plain)[1])
            self.row(new <= 1.25 * old, family, f"{new:.0f}", f"{old:.0f}", f"{new / old:.2f}")

    def spike(self):
        print("| the spike's interval | median width | with the known shape | ratio |")
        rows, levels = self.default_toys("spike")
        known = self.run("spike-known", 0, self.options.toys, toys.known_spike_toy)
        for name, level, wilks in zip(("68%", "95%"), levels, WILKS, strict=True):
            ours, best = median_width(rows[0], level), median_width(known, wilks)
            (covered,) = shares_covered(known, 0.0, [wilks])
            shown = f"{best:.0f}, by Wilks, covering {100 * covered:.0f}%"
            self.row(ours <= 2.5 * best, name, f"{ours:.0f}", shown, f"{ours / best:.2f}")
        # One energetic photon can fall on the spike by chance, so the known shape needs calibrating too.
        true_levels = critical_values(np.array([toys.rise_at(record, 0.0) for record in known]))
        for name, level, true_level in zip(("68%", "95%"), levels, true_levels, strict=True):
            ours, best = median_width(rows[0], level), median_width(known, true_level)
            self.row(ours <= 2.5 * best, name, f"{ours:.0f}", f"{best:.0f}, calibrated", f"{ours / best:.2f}")

    def conservative(self):
        print("| family | lag at the source | main 95% | conservative 95% | open | failed |")
        for family in (family for family in self.options.families if family in SOURCE_LAGS):
            lag = SOURCE_LAGS[family]
            records = self.run(f"{family}-conservative", 3, self.options.toys, toys.conservative_toy, family, lag)
            level = thresholds(records)[1]
            main = np.mean([record["main"] <= level for record in records])
            level = max(level, WILKS.at_95)
            (covered,) = shares_covered(records, 0.0, [level])
            unclosed = sum(None in toys.statistic(record).interval(level) for record in records)
            failed = sum(np.isinf(toys.rise_at(record, 0.0)) for record in records)
            self.row(covered >= 0.92, family, lag, f"{100 * main:.1f}", f"{100 * covered:.1f}", unclosed, failed)

    def full(self):
        print("| the estimator itself | 68% | 95% |")
        resamples = self.options.resamples
        covered = self.run(f"afterglow-full-{resamples}", 2, self.options.toys, toys.full_toy, "afterglow", resamples)
        self.coverage_row([f"afterglow, {resamples} resamples"], np.mean(covered, axis=0))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=PARTS[:-1], help=f"of {', '.join(PARTS)}; the last takes hours")
    parser.add_argument("--families", nargs="+", default=list(FAMILIES))
    parser.add_argument("--toys", type=int, default=500, help="for each row")
    parser.add_argument("--width-toys", type=int, default=200)
    parser.add_argument("--resamples", type=int, default=399, help="for each toy of the full path")
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--out", type=Path, default=Path("liv-coverage"), help="finished toys are kept here")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"unknown part {unknown.pop()}")
    with open_executor(options.jobs) as executor:
        validation = Validation(options, executor)
        for part in options.parts:
            getattr(validation, part)()
    raise SystemExit(not all(validation.passed))


if __name__ == "__main__":
    main()
