"""The real PKS 2155-304 night as the finest knot spacing is halved and doubled.

python -m tests.validation.night --jobs 2
"""

import argparse
import logging
from importlib.resources import files

import yaml

from gammapy_liv import LIVAnalysis, kappa
from gammapy_liv.estimators.toys import open_executor

SPACING = 120


def example_config():
    return yaml.safe_load(files("gammapy_liv.workflow").joinpath("example.yaml").read_text(encoding="utf-8"))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=1)
    config = example_config()
    logging.disable(logging.WARNING)

    with open_executor(parser.parse_args().jobs) as executor:
        default = LIVAnalysis(config, executor=executor, budget=False).run()
    print(repr(default), f"\nThe lag λκ has the error {default._sigma * kappa(0.116):.1f} s/TeV.")
    print("| finest spacing | knots | λκ | from the default |")
    found = []
    for spacing in (SPACING / 2, SPACING, 2 * SPACING):
        config["sources"][0]["template"] = {"shape": "auto", "min_spacing": f"{spacing} s"}
        analysis = LIVAnalysis(config, intervals="wilks", budget=False)
        best, knots = analysis.run().best.value, analysis.datasets[0].models[0].temporal_model.template.knots.size
        found.append((best - default.best.value) / default._sigma)
        print(f"| {spacing:.0f} s | {knots} | {best * kappa(0.116):+.0f} | {found[-1]:+.2f}σ |", flush=True)
    raise SystemExit(max(*found, 0) - min(*found, 0) >= 1)


if __name__ == "__main__":
    main()
