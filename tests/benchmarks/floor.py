"""One value and gradient, against one compiled pass that takes a logarithm for each event."""

import cProfile
import pstats
import timeit
from itertools import count
from pathlib import Path

import numba
import numpy as np

import gammapy_liv as liv
from gammapy_liv.likelihood.grid import GridQuadrature
from gammapy_liv.optimize.objective import Objective
from gammapy_liv.utils.threads import one_thread
from tests import samples
from tests.benchmarks.methods import realisation
from tests.benchmarks.scaling import with_ctao
from tests.validation.sources import example_config


@numba.njit
def log_sum(density):
    total = 0.0
    for value in density:
        total += np.log(value)
    return total


def best_of(*functions):
    """Taken in turn, so that each meets the machine's quiet moments."""
    return np.min([[timeit.timeit(function, number=1) for function in functions] for _ in range(200)], axis=0)


def shares(function):
    """Each function's own part of the time."""
    with cProfile.Profile() as profile:
        timeit.timeit(function, number=500)
    stats = pstats.Stats(profile)
    rows = sorted(((row[2], Path(file).stem, name) for (file, _, name), row in stats.stats.items()), reverse=True)
    return ", ".join(f"{file}.{name} {seconds / stats.total_tt:.0%}" for seconds, file, name in rows[:14])


def row(name, datasets):
    liv.share_lambda(datasets)
    liv.LIVFit().optimize(datasets)
    objective, calls = Objective.of_datasets(datasets), count()
    x, density = objective.start, np.random.default_rng(0).random(sum(d.n_events for d in datasets))
    objective.prepare(x)

    def call():
        """With new values, so that nothing is remembered."""
        return objective(x * (1 + 1e-12 * next(calls)))

    ours, floor = best_of(call, lambda: log_sum(density))
    gridded = sum(term.data.n_events for term in objective.evaluators if isinstance(term.quadrature, GridQuadrature))
    cells = f"{density.size:,} | {gridded / density.size:.0%} | {x.size} | {ours * 1e3:.2f} | {ours / floor:.1f}"
    print(f"| {name} | {cells} |", flush=True)
    return call


def main(options):
    print("| data | events | on a grid | free parameters | ms | over the floor |")
    with one_thread():
        row("seven presets", realisation())
        row("a flare with CTAO IRFs", [with_ctao(100_000, 1)])
        row("a flare with a log-normal resolution", [samples.flare(count=10_000)])
        night = row("the real night, template: auto", liv.LIVAnalysis(example_config()).datasets)
        print(f"The night's profile: {shares(night)}")
