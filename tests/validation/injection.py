"""A lag added to a real dataset's own photons."""

import copy
from dataclasses import replace

import numpy as np

from gammapy_liv import LIVTemporalModel, SplineTemplate
from gammapy_liv.datasets.data import Events


def _mean_true_energy(dataset):
    """Of each event, given its measured energy and the fitted spectrum."""
    data, evaluator = dataset._data, dataset._evaluator()
    if data.runs[0].response is None:
        return data.events.energy
    amplitude, rules = evaluator.rates(evaluator.model.values()).amplitude, evaluator.rules
    true = np.exp(data.lattice[0] + data.step * rules.nodes.position)
    return (np.bincount(rules.node_row, amplitude * true) / np.bincount(rules.node_row, amplitude))[rules.row]


def _is_good(time, events, runs):
    good = np.zeros(time.size, bool)
    for number, run in enumerate(runs):
        good |= (events.run == number) & (np.searchsorted(run.intervals.ravel(), time) % 2 == 1)
    return good


def with_added_lag(fitted, added, seed):
    """A fitted dataset's photons, later by `added` s/TeV of λ, with a new default template.

    The delay counts from the median energy. Photons that it moves out of their run are lost. Those that it would
    bring in from times that nobody observed are drawn from the fitted model.
    """
    data, old = fitted._data, fitted.models[0].temporal_model
    lag = added * old.kappa / (data.period or 1.0)
    time = data.time + lag * (_mean_true_energy(fitted) - old.pivot.value)
    if data.period:
        events = replace(data.events, time=time % 1)
    else:
        real = replace(data.events, time=time).take(np.flatnonzero(_is_good(time, data.events, data.runs)))
        drawn = copy.deepcopy(fitted)
        drawn.models[0].temporal_model.lambda_liv.value += added
        drawn.fake(seed)
        before = drawn._data.time - lag * (_mean_true_energy(drawn) - old.pivot.value)
        unseen = drawn._data.events.take(np.flatnonzero(~_is_good(before, drawn._data.events, data.runs)))
        events = Events.create(*(np.append(getattr(real, k), getattr(unseen, k)) for k in ("time", "energy", "run")))
    dataset, model = fitted._with(data.with_events(events)), copy.deepcopy(fitted.models[0])
    place = {old._place.name: old._place.quantity}
    model.temporal_model = LIVTemporalModel(SplineTemplate.from_dataset(dataset), **place)
    dataset.models = model
    return dataset
