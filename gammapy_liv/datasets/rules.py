"""The quadrature of one dataset: which true energies stand for each event, and for the normalisation."""

import copy
from dataclasses import dataclass

import numpy as np

from gammapy_liv.datasets.data import Data, Events, Run
from gammapy_liv.errors import check_size
from gammapy_liv.likelihood.binning import bin_events
from gammapy_liv.likelihood.quadrature import event_rules, lattice_rule
from gammapy_liv.likelihood.rates import Nodes, make_points

_FEWEST_TO_BIN = 4000


@dataclass(frozen=True)
class Demand:
    """What a quadrature must be good for."""

    order: float
    sharpness: float  # |lag| over the template's time scale, in TeV^-n
    reference: np.ndarray  # on the lattice: a spectrum close to the model's, which goes into the weights
    slack: np.ndarray  # how far the model's index may be from the reference's
    tolerance: float  # relative error of an event's density
    widest: float = np.inf  # ln E spanned by one Gauss rule
    norm_widest: float = np.inf  # the same in the normalisation, whose errors do not average out
    time_scale: float | None = None  # if given, dense events are binned finely enough for it
    bin_tolerance: float = 0.0  # of an event's log density, where the signal is all of it
    zero_power: float = 0.0  # the E^n that has no delay


def _binned(events: Events, run: Run, demand: Demand) -> Events:
    """Only a smooth response lets the density be interpolated in measured energy."""
    smooth = run.response is not None and run.response.resolution > 0 and run.response.area.size == 2
    if demand.time_scale is None or not smooth or run.alpha or events.time.size < _FEWEST_TO_BIN:
        return events
    if np.any(events.count != 1):  # An Asimov dataset is a grid already, and its errors would add up.
        return events
    # In units of the time scale, where a pulse's fifth derivative is about 10: see `likelihood.binning`.
    width = min(2 * (192 * demand.bin_tolerance) ** 0.2, 2.0)
    assert run.response is not None
    edges, top = [np.log(events.energy[0])], np.log(events.energy[-1])
    while edges[-1] < top and len(edges) < 200:
        rate = demand.sharpness * demand.order * np.exp(demand.order * (edges[-1] + 0.2))
        # Whatever the lag, the density is as smooth in measured energy as the resolution makes it.
        edges.append(edges[-1] + min(0.6, width * max(1 / rate, run.response.resolution)))
    if len(edges) < 2:
        return events
    edges[-1] = min(edges[-1], top + 1e-9)
    end = np.searchsorted(events.energy, np.exp(edges[-1]))
    low = bin_events(
        events.time[:end], events.energy[:end], events.count[:end], width * demand.time_scale, np.array(edges)
    )
    high = events.time[end:], events.energy[end:], events.count[end:]
    time, energy, count = (np.concatenate(pair) for pair in zip(low, high, strict=True))
    return Events(time, energy, np.full(time.size, events.run[0]), count)


class Rules:
    """The nodes and points that meet a `Demand`, and the events that they are for."""

    def __init__(self, data: Data, demand: Demand) -> None:
        self.data, self.demand = data, demand
        self.steady: tuple[np.ndarray, ...] = ()  # a steady spectrum and its rates, once they are known
        step, self._true = data.step, np.exp(data.lattice)
        pulse = demand.sharpness * demand.order * self._true**demand.order * step
        # Beyond 10 no Gauss rule is taken anyway, and higher powers would overflow.
        self._accuracy = (np.minimum(pulse, 10.0), demand.slack * step, demand.order * step)
        self._widest = int(min(demand.widest / step, self._true.size))
        parts = data.events.by_run(len(data.runs))
        self.events = data.events
        if not data.conditional:
            binned = [_binned(events, run, demand) for events, run in zip(parts, data.runs, strict=True)]
            if any(new is not old for new, old in zip(binned, parts, strict=True)):
                parts, columns = binned, ("time", "energy", "run", "count")
                self.events = Events(*(np.concatenate([getattr(part, name) for part in parts]) for name in columns))
        events = self.events
        is_new = np.append(True, (np.diff(events.energy) != 0) | (np.diff(events.run) != 0))[: events.time.size]
        self.row = np.cumsum(is_new) - 1
        ends = np.cumsum([0, *(part.time.size for part in parts)])
        rules = [
            self._event_rules(run, part.energy[is_new[start : start + part.time.size]])
            for run, part, start in zip(data.runs, parts, ends, strict=False)
        ]
        self.nodes, self.node_row = self._join(rules)
        if data.conditional:
            total = np.bincount(self.node_row, self.nodes.weight)
            self.nodes.weight[:] /= total[self.node_row]
        self.points = make_points(self.nodes, events.time, self.row, False)
        if data.conditional:
            self._condition()
        else:
            self._normalise()
        self.run_length = np.array([run.length for run in data.runs])[events.run]
        self.log_pivot = float(np.log(data.energy_range).mean())
        self.above_pivot = np.log(events.energy) - self.log_pivot
        if not data.conditional:
            self.cell = data.cells.locate(events.run, events.energy)
            self.cell_first = np.searchsorted(self.cell, np.arange(data.cells.run.size + 1))
            self.hadron_shape = data.cells.density(self.cell, events.energy) / self.run_length

    def with_times(self, data: Data) -> "Rules":
        """For data whose events differ from these in their times only."""
        other = copy.copy(self)
        other.data, other.events = data, data.events
        other.points = make_points(self.nodes, data.time, self.row, False)
        other.norm_points = make_points(self.norm_nodes, self.norm_points.time, self.norm_points.row, True)
        return other

    def _event_rules(self, run: Run, measured: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        data, response = self.data, run.response
        if response is None:
            ones = np.ones(measured.size)
            return ones.astype(np.int64), (np.log(measured) - data.lattice[0]) / data.step, ones
        row, blend, area = response.rows(data.lattice)
        factor = area * self.demand.reference * run.live * data.step
        tables = (self._true, factor, row, blend, response.migra, response.density)
        return event_rules(measured, *tables, *self._accuracy, self.demand.tolerance, self._widest)

    def _join(self, rules: list) -> tuple[Nodes, np.ndarray]:
        counts, position, weight = (np.concatenate(column) for column in zip(*rules, strict=True))
        power = np.exp(self.demand.order * (self.data.lattice[0] + self.data.step * position)) - self.demand.zero_power
        nodes = Nodes(np.append(0, np.cumsum(counts)), position, power, weight)
        return nodes, np.repeat(np.arange(counts.size, dtype=np.int32), counts)

    def _normalise(self) -> None:
        """One row for each set of intervals; all runs of a pulsar share theirs."""
        data, groups = self.data, dict[bytes, list[int]]()
        for i, run in enumerate(data.runs):
            groups.setdefault(run.intervals.tobytes(), []).append(i)
        tolerance = self.demand.tolerance / np.sqrt(max(data.n_events, 1.0))
        widest = int(min(self.demand.norm_widest / data.step, self._widest))
        rules = []
        for members in groups.values():
            weight = data.accepted_area[members].sum(axis=0) * self.demand.reference
            position, weight = lattice_rule(weight, *self._accuracy, tolerance, widest)
            rules.append(([position.size], position, weight))
        runs = [data.runs[members[0]] for members in groups.values()]
        self.norm_nodes, self.norm_node_row = self._join(rules)
        self.norm_length = np.array([run.length for run in runs])
        rows = np.repeat(np.arange(len(runs)), [run.intervals.size for run in runs])
        self._set_edges(np.concatenate([run.intervals.ravel() for run in runs]), rows)

    def _condition(self) -> None:
        """Each row is normalised by itself, over its run's intervals."""
        row_run = self.events.run[np.flatnonzero(np.diff(self.row, prepend=-1))]
        sizes = np.array([run.intervals.size for run in self.data.runs])
        check_size("events", sizes[row_run].sum() / 2, "each counts once for each GTI, so narrow time_range")
        edges = [np.tile(run.intervals.ravel(), np.sum(row_run == i)) for i, run in enumerate(self.data.runs)]
        self.norm_nodes = self.nodes
        self._set_edges(np.concatenate(edges), np.repeat(np.arange(row_run.size), sizes[row_run]))

    def _set_edges(self, edges: np.ndarray, rows: np.ndarray) -> None:
        self.norm_points = make_points(self.norm_nodes, edges, rows, True)
        self.norm_sign = np.tile([-1.0, 1.0], edges.size // 2)
