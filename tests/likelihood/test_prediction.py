"""Expected counts against closed forms, and what they cost for many events and runs."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

import gammapy_liv as liv
from gammapy_liv.data.events import Events
from gammapy_liv.kernels import rates
from tests import samples
from tests.likelihood.test_statistic import gaussian

BANDS = np.array([0.3, 0.6, 2.0, 10.0])


def in_runs(dataset, n_runs):
    """The window is cut into runs, each of which keeps its first half."""
    data = dataset.event_data
    length = samples.WINDOW[1] / n_runs
    halves = [length * np.array([[i, i + 0.5]]) for i in range(n_runs)]
    runs = tuple(replace(data.runs[0], name=str(i), intervals=each, gti=each) for i, each in enumerate(halves))
    number, phase = np.divmod(data.time / length, 1)
    kept = phase < 0.5
    events = Events.create(data.time[kept], data.events.energy[kept], number[kept])
    return dataset.with_data(replace(data, events=events, runs=runs))


def photon_list(count, lambda_liv):
    table = samples.photon_table(count=count, curve=samples.pulse(500, 200))
    return samples.attach(samples.from_table(table), liv.GaussianTemplate("500 s", "200 s"), lambda_liv=lambda_liv)


@pytest.mark.parametrize("lambda_liv", [0, 30, -500])
@pytest.mark.parametrize("n_runs", [1, 7])
def test_each_photon_is_spread_over_its_own_run(lambda_liv, n_runs):
    dataset = in_runs(photon_list(5000, lambda_liv), n_runs)
    data = dataset.event_data
    edges = np.linspace(20, 1000, 51)
    start, stop = np.array([run.intervals[0] for run in data.runs])[data.events.run].T
    delay = lambda_liv * liv.kappa(0.1) * data.events.energy
    _, area = gaussian(500, 200)
    shares = np.diff(area(np.clip(edges[:, None], start, stop) - delay), axis=0)
    shares /= area(stop - delay) - area(start - delay)
    expected = [shares[:, np.digitize(data.events.energy, BANDS) == band].sum(axis=1) for band in (1, 2, 3)]
    assert dataset.predict(edges, BANDS).total == pytest.approx(np.array(expected), rel=1e-4, abs=1e-6)


def test_memory_does_not_go_with_events_times_bins():
    snapshot = photon_list(20_000, 500).snapshot()
    edges = np.linspace(*samples.WINDOW, 401)
    snapshot.predict(edges, BANDS)
    tracemalloc.start()
    try:
        total = snapshot.predict(edges, BANDS).total.sum()
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert total == pytest.approx(snapshot.data.n_events)
    assert peak < 20e6


@pytest.mark.parametrize("has_irfs", [False, True])
def test_the_work_is_linear_in_the_runs(monkeypatch, has_irfs):
    pairs = []
    forward = rates.forward

    def counting(pieces, nodes, points, *more):
        pairs[-1] += points.value.size
        return forward(pieces, nodes, points, *more)

    monkeypatch.setattr(rates, "forward", counting)
    for n_runs in (10, 100):
        pairs.append(0)
        dataset = in_runs(samples.flare(count=60 * n_runs) if has_irfs else photon_list(60 * n_runs, 100), n_runs)
        snapshot = dataset.snapshot()
        snapshot.predict(np.linspace(*samples.WINDOW, 5 * n_runs), BANDS)
    assert 0 < pairs[1] < 12 * pairs[0]
