"""The median width of the calibrated 95% interval with no lag, beside that of an earlier release on the same photons.

python -m tests.validation.widths --jobs 2

It shares its toys with `coverage`. The earlier release runs its own copy of that module.
"""

import argparse
import os
import subprocess
import sys
from pathlib import Path

from gammapy_liv.utils.executors import open_executor
from tests.benchmarks.release import source_at
from tests.validation.coverage import Validation, median_width
from tests.validation.families import FAMILIES

RELEASE = "85bc7d1"
FAMILIES_OF_RELEASE = list(FAMILIES)[:14]
WIDEST = 1.25
_IN_RELEASE = """
import sys
from argparse import Namespace
from pathlib import Path
from gammapy_liv.utils.executors import open_executor
from tests.validation import coverage, toys

if __name__ == "__main__":
    out, jobs, count, compared, *families = sys.argv[1:]
    with open_executor(int(jobs)) as executor:
        validation = coverage.Validation(Namespace(out=Path(out)), executor)
        for family in families:
            records = validation.run(f"{family}-0", 0, int(count), toys.default_toy, family, 0)
            print(coverage.median_width(records[: int(compared)], coverage.thresholds(records)[1]), flush=True)
"""


def widths_of_release(options):
    out = (options.out / RELEASE).resolve()
    # Its threshold rests on as many resamples as today's, which pools two rows.
    counts = (options.jobs, 2 * options.toys, options.toys)
    with source_at(RELEASE) as folder:
        (folder / "widths.py").write_text(_IN_RELEASE, encoding="utf-8")
        command = [sys.executable, "widths.py", out, *map(str, counts), *options.families]
        environment = os.environ | {"PYTHONPATH": str(folder)}
        done = subprocess.run(command, cwd=folder, env=environment, stdout=subprocess.PIPE, text=True, check=True)
    return [float(line) for line in done.stdout.split()]


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--families", nargs="+", default=FAMILIES_OF_RELEASE, choices=FAMILIES_OF_RELEASE)
    parser.add_argument("--toys", type=int, default=150)
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--out", type=Path, default=Path("liv-coverage"), help="finished toys are kept here")
    options = parser.parse_args()
    before = widths_of_release(options)
    print(f"| family | median 95% width | at {RELEASE} | ratio |")
    with open_executor(options.jobs) as executor:
        validation = Validation(options, executor)
        for family, old in zip(options.families, before, strict=True):
            rows, levels = validation.default_toys(family)
            new = median_width(rows[0], levels.at_95)
            validation.row(new <= WIDEST * old, family, f"{new:.0f}", f"{old:.0f}", f"{new / old:.2f}")
    raise SystemExit(not all(validation.passed))


if __name__ == "__main__":
    main()
