"""Bias and coverage of each preset, and of all together, over injected lags from −5σ to +5σ.

python -m tests.validation.calibration --jobs 2
"""

import argparse
from pathlib import Path

from gammapy_liv import LIVCalibrationEstimator, preset_datasets
from gammapy_liv.inference.resampling.toys import Experiment, ToyFit, ToyTask
from gammapy_liv.inference.sources import prepare_sources, without_systematics
from gammapy_liv.presets.catalogue import preset_settings
from gammapy_liv.results.calibration import LIVCalibration, toy_table
from gammapy_liv.utils.checkpoint import Checkpoint
from gammapy_liv.utils.executors import open_executor
from gammapy_liv.utils.parallel import Workers


def all_together(count, systematics, **options):
    """As the estimator, but with no fit of each source alone, which the other rows hold."""
    sources = prepare_sources(list(preset_datasets()))
    experiment, selection = Experiment(sources), None if systematics else without_systematics(sources)
    task = ToyTask(experiment, {"All": sources}, experiment.default_lags(selection), selection)
    checkpoint = Checkpoint(options["checkpoint"], systematics, 0)
    records = Workers(options["executor"]).run(task, count, 0, checkpoint=checkpoint)
    fits = [ToyFit.restore(record) for record in records]
    return LIVCalibration(toy_table(fits, [task.injected(i) for i in range(count)], 1), 1, "jp")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=[*preset_settings(), "All"])
    parser.add_argument("--systematics", action="store_true", help="profile all nuisance parameters")
    parser.add_argument("--toys", type=int, default=1000)
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--out", type=Path, default=Path("liv-presets"), help="finished toys are kept here")
    options, passed = parser.parse_args(), []

    print("| preset | slope a | b / σ | 68% | 95% | failed | open |")
    with open_executor(options.jobs) as executor:
        for name in options.names:
            more = {"executor": executor, "checkpoint": options.out / f"{name}-{options.systematics}.jsonl"}
            if name == "All":
                calibration = all_together(options.toys, options.systematics, **more)
            else:
                estimator = LIVCalibrationEstimator(options.toys, systematics=options.systematics, **more)
                calibration = estimator.run(preset_datasets(name))
            row = calibration.summary[-1]
            offset, error = row["offset"] / row["scatter"], row["offset_error"] / row["scatter"]
            passed.append(abs(row["slope"] - 1) <= max(0.03, 2 * row["slope_error"]) and abs(offset) < 0.1)
            print(
                f"| {name} | {row['slope']:.3f} ± {row['slope_error']:.3f} | {offset:+.2f} ± {error:.2f} | "
                f"{row['coverage_68']:.1%} | {row['coverage_95']:.1%} | {row['n_failed']} | {row['n_open']} |",
                "" if passed[-1] else "MISSED",
                flush=True,
            )
    raise SystemExit(not all(passed))


if __name__ == "__main__":
    main()
