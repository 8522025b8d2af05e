"""One value and gradient, against one compiled pass that takes a logarithm for each event."""

import timeit
from itertools import count

import numba
import numpy as np

import gammapy_liv as liv
from gammapy_liv.fitting.fit import make_objective
from gammapy_liv.fitting.threads import one_thread
from tests import samples
from tests.benchmarks.methods import realisation
from tests.benchmarks.scaling import with_ctao
from tests.validation.night import example_config


@numba.njit
def log_sum(density):
    total = 0.0
    for value in density:
        total += np.log(value)
    return total


def best_of(function):
    return min(timeit.repeat(function, number=1, repeat=40))


def row(name, datasets):
    liv.share_lambda(datasets)
    liv.LIVFit().optimize(datasets)
    objective, calls = make_objective(datasets), count()
    x, density = objective.start, np.random.default_rng(0).random(sum(d.n_events for d in datasets))
    objective.prepare(x)
    # New values for each call, so that nothing is remembered.
    ours, floor = best_of(lambda: objective(x * (1 + 1e-12 * next(calls)))), best_of(lambda: log_sum(density))
    nodes = sum(term.rules.points.piece.size for term in objective.evaluators) / density.size
    print(f"| {name} | {density.size:,} | {x.size} | {nodes:.2g} | {ours * 1e3:.2f} | {ours / floor:.1f} |", flush=True)


def main(options):
    print("| data | events | free parameters | true energies per event | ms | over the floor |")
    with one_thread():
        row("seven presets", realisation())
        row("a flare with CTAO IRFs", [with_ctao(100_000, 1)])
        row("a flare with a log-normal resolution", [samples.flare(count=10_000)])
        row("the real night, template: auto", liv.LIVAnalysis(example_config()).datasets)
