"""Speed and memory. Run it on an idle machine, with GAMMAPY_DATA set."""

import argparse
import importlib
import logging

PARTS = ("methods", "floor", "scaling", "spline_scaling", "nights", "commands", "paper", "compiling", "steady", "stock")

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=PARTS, help=f"from {', '.join(PARTS)}")
    parser.add_argument("--long", action="store_true", help="five profile points, and 1,000 toys of the paper")
    options = parser.parse_args()
    logging.disable(logging.WARNING)
    for part in options.parts:
        importlib.import_module(f"tests.benchmarks.{part}").main(options)
