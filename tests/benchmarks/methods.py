"""The joint profile of the seven presets, with all nuisance parameters, by three methods on the same events."""

import copy
import time

import numpy as np

import gammapy_liv as liv
from gammapy_liv.inference.cache import ProfileCache
from gammapy_liv.inference.sources import prepare_sources
from gammapy_liv.utils.threads import one_thread
from tests.benchmarks import quadrature, table


def realisation():
    datasets, rng = liv.preset_datasets(), np.random.default_rng(0)
    for dataset in datasets:
        dataset.fake(rng)
    return datasets


def ours(datasets, parameter, values):
    profilers = ProfileCache().profilers(prepare_sources(list(datasets)))
    for profiler in profilers:
        for value in values[1:]:
            profiler.add(value)
    return sum(profiler.profile(values) for profiler in profilers)


def main(options):
    original = realisation()
    # From zero outwards, over about ±2σ.
    values = np.array([0.0, 25, 50, -25, -50] if options.long else [0.0, 50, -50])

    def timed(method, prepare=lambda datasets, *_: datasets):
        datasets = copy.deepcopy(original)
        parameter = liv.share_lambda(datasets)
        ready = prepare(datasets, parameter, values)
        start = time.process_time()
        return method(ready, parameter, values), time.process_time() - start

    with one_thread():
        timed(ours)  # Loads the compiled kernels.
        reference, seconds = timed(ours)

        def row(name, found, taken):
            error = np.abs(found - found[0] - reference + reference[0]).max()
            print(f"| {name} | {taken:.3g} | {taken / seconds:.3g} | {error:.3f} |", flush=True)

        print(f"{sum(d.n_events for d in original):,} events; Δ(−2 ln L) = {(reference - reference[0]).round(3)}")
        print("| method | CPU seconds | over ours | largest difference in Δ(−2 ln L) |")
        row("gammapy-liv", reference, seconds)
        (found, building, whole), taken = timed(table.profile)
        row("A, without building", found, taken - building)
        row("A, slices built as needed", found, taken)
        row("A, whole tables (from the cost of a slice)", found, taken - building + whole)
        row("B", *timed(quadrature.profile, quadrature.prepare))
