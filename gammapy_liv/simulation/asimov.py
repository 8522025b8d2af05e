"""The Asimov dataset: a quadrature grid whose weights are the events that the models expect."""

from dataclasses import replace

import numpy as np

from gammapy_liv.datasets.components import EXPOSURE, NORM, TILT, Components
from gammapy_liv.datasets.data import Data, Events
from gammapy_liv.datasets.evaluator import Evaluator

_X, _W = np.polynomial.legendre.leggauss(4)
_MOST_EVEN_PANELS = 400


def _gauss(low: np.ndarray, high: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    half = (high - low)[:, np.newaxis] / 2
    return (low[:, np.newaxis] + half * (1 + _X)).ravel(), (half * _W).ravel()


def _time_grid(intervals: np.ndarray, scale: float, features: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Panels of the template's time scale; in a far longer window, only where the template has breaks."""
    edges = []
    for start, stop in intervals:
        needed = int(np.ceil((stop - start) / scale))
        cuts = np.linspace(start, stop, min(max(needed, 4), _MOST_EVEN_PANELS) + 1)
        if needed > _MOST_EVEN_PANELS:
            fine = start + scale * np.unique(np.round((features - start) / scale))
            cuts = np.union1d(cuts, fine[(fine > start) & (fine < stop)])
        edges.append(np.column_stack([cuts[:-1], cuts[1:]]))
    return _gauss(*np.concatenate(edges).T)


def _energy_nodes(data: Data, run: int, sharpness: float, order: float) -> Events:
    """Measured energies, each with its width as its count; without IRFs, groups of the actual photons."""
    if data.conditional:
        events = data.events
        probability = np.ones(events.count.size) if events.probability is None else events.probability
        group = np.unique(np.round(np.log(events.energy) * 20) * 16 + np.round(probability * 10), return_inverse=True)[
            1
        ]
        count = np.bincount(group, events.count)
        energy, probability = (
            np.bincount(group, events.count * column) / count for column in (events.energy, probability)
        )
        return Events(0 * count, energy, 0 * count, count, None if events.probability is None else probability)
    own, edges = data.cells.run == run, []
    for low, high in zip(data.cells.low[own], data.cells.high[own], strict=True):
        while low < high:
            edges.append(
                (low, min(low + np.clip(1 / (sharpness * order * np.exp(order * low) + 1e-300), 0.05, 0.3), high))
            )
            low = edges[-1][1]
    log_energy, width = _gauss(*np.array(edges).T)
    return Events(0 * width, np.exp(log_energy), 0 * width, width * np.exp(log_energy))


def expected_events(model: Components) -> Data:
    data, values = model.data, model.values()
    lag = model.lag(values)[0]
    curve = model.light_curve(values, lag)
    scale = model.time_scale(curve, lag)
    parts = []
    for i, run in enumerate(data.runs):
        nodes = _energy_nodes(data, i, abs(lag) / scale, model.order)
        for k, energy in enumerate(nodes.energy):
            # Finer than the scale, so that the grid also serves the lags that a profile tries.
            time, width = _time_grid(run.intervals, scale * 0.5, curve.breaks + lag * model.lever(energy))
            probability = np.nan if nodes.probability is None else nodes.probability[k]
            parts.append(np.broadcast_arrays(time, energy, i, width * nodes.count[k], probability))
    time, energy, run_index, volume, probability = (np.concatenate(column) for column in zip(*parts, strict=True))
    grid = Events.create(time, energy, run_index, volume, None if data.events.probability is None else probability)
    # The grid's volumes are no counts; ones in their place ask for a quadrature that is tight enough.
    evaluator = Evaluator(model.on(data.with_events(replace(grid, count=np.ones(time.size)))), strict=True)
    now, rules = evaluator.rates(values), evaluator.rules
    assert rules is not None
    density = now.density
    if data.has_off:
        hadrons = rules.hadron_shape * np.exp(-values[TILT] * rules.above_pivot) * data.cells.expected[rules.cell]
        density = values[EXPOSURE] * (now.signal + now.steady) + values[NORM] * hadrons
    grid = replace(grid, count=grid.count * density)
    return data.with_events(grid.take(np.flatnonzero(grid.count > 1e-13 * grid.count.sum())))
