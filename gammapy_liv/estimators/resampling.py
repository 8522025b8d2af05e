"""The profile's distribution when there is no lag, from the data's own emission times.

The fitted lag is taken out of each event's time, and the times are then dealt out again among the events
of the same run. A swap is accepted by the fitted model's ratio of densities, which keeps what is not a lag:
the hadrons' own spectrum, and a spectrum that follows the flux. No light curve is assumed, so whatever noise
a flexible template can fit in the data, it can fit here too.
"""

import copy
from collections.abc import Sequence

import numpy as np

from gammapy_liv.datasets.components import EXPOSURE, HARDENING, NORM
from gammapy_liv.datasets.evaluator import Evaluator
from gammapy_liv.estimators.joint import SHALLOW, TOY_PRECISION
from gammapy_liv.estimators.profile import LEVELS, Profile
from gammapy_liv.estimators.scan import LOOSE, Profiler, scan
from gammapy_liv.fitting.newton import Minimum
from gammapy_liv.fitting.objective import Objective
from gammapy_liv.likelihood import rates
from gammapy_liv.likelihood.sampling import shuffle_times
from gammapy_liv.models.delay import LEAST_POWER

_SWEEPS = 12


def fold_into(time: np.ndarray, before: np.ndarray, intervals: np.ndarray, whole_rotation: bool) -> np.ndarray:
    """Bring shifted times back into the interval that each was in: by a mirror, or by whole rotations."""
    start, stop = intervals[np.maximum(np.searchsorted(intervals[:, 0], before, side="right") - 1, 0)].T
    length = stop - start
    if whole_rotation:
        return start + (time - start) % length
    return stop - np.abs((time - start) % (2 * length) - length)


class Shuffler:
    """Makes lag-free copies of one dataset's evaluator."""

    def __init__(self, fitted: Evaluator, values: np.ndarray) -> None:
        model, data, events = fitted.model, fitted.data, fitted.data.events
        unbinned = fitted
        if fitted.rules is None or fitted.rules.events is not events:
            unbinned = Evaluator(model, strict=False, precision=1e-3, binned=False)
        now, rules = unbinned.rates(values), unbinned.rules
        assert rules is not None
        total = np.maximum(np.bincount(rules.node_row, now.amplitude, rules.nodes.first.size - 1), 1e-300)
        power, position = (
            (np.bincount(rules.node_row, now.amplitude * column, total.size) / total)[rules.row]
            for column in (rules.nodes.power, rules.nodes.position)
        )
        self.time = np.concatenate(
            [
                fold_into(
                    part.time - now.lag * power[events.run == i],
                    part.time,
                    run.intervals,
                    bool(data.period) and run.length > 0.999,
                )
                for i, (part, run) in enumerate(zip(events.by_run(len(data.runs)), data.runs, strict=True))
            ]
        )
        plain = rates.make_pieces(now.curve.breaks, *now.curve.shape.table, data.span, model.curve.periodic)
        self.log_flux = np.log(np.maximum(rates.evaluate(plain, self.time), 1e-30))
        self.power = np.ones(self.time.size)
        if model.banded:
            self.power = np.maximum(1 + values[HARDENING] * (model.above_pivot[0] + position * data.step), LEAST_POWER)
        self.signal = total[rules.row] * values[EXPOSURE]
        self.rest = now.steady * values[EXPOSURE] + values[NORM] * now.unit_hadrons
        if events.probability is not None:
            share = events.probability / np.maximum(now.total_signal + values[NORM] * now.total_hadrons, 1e-300)
            self.signal, self.rest = (
                self.signal * share,
                self.rest * share + (1 - events.probability) / rules.run_length,
            )
        ends = np.searchsorted(events.run, np.arange(len(data.runs) + 1))
        self.first, self.size = ends[events.run], np.diff(ends)[events.run]
        self.fresh = Evaluator(model, strict=False, precision=TOY_PRECISION)

    def draw(self, rng: np.random.Generator, values: np.ndarray) -> Evaluator:
        """`values` have no lag."""
        order = np.arange(self.time.size)
        for _ in range(_SWEEPS):
            partner = self.first + (rng.random(order.size) * self.size).astype(np.int64)
            shuffle_times(order, partner, rng.random(order.size), self.log_flux, self.signal, self.power, self.rest)
        self.fresh.prepare(values, headroom=2.0)
        return self.fresh.with_times(self.time[order])


class Resampler:
    """Makes lag-free copies of a fitted objective. Datasets that carry no delay stay as they are."""

    def __init__(self, objective: Objective, index: int, best: Minimum) -> None:
        self.objective, self.index = objective, index
        self.start = best._replace(x=np.where(np.arange(best.x.size) == index, 0.0, best.x))
        delayed = [term for term in objective.evaluators if term.model.delay is not None]
        self.shufflers = {term: Shuffler(term, objective.values_of(term, best.x)) for term in delayed}

    def draw(self, rng: np.random.Generator) -> Objective:
        original = self.objective
        fresh = {
            term: shuffler.draw(rng, original.values_of(term, self.start.x))
            for term, shuffler in self.shufflers.items()
        }
        objective = copy.copy(original)
        objective.evaluators = [fresh.get(term) or copy.copy(term) for term in original.evaluators]
        kept = dict(zip(original.evaluators, objective.evaluators, strict=True))
        objective.terms = [kept.get(term, term) for term in original.terms]
        objective.lower, objective.upper = original.lower.copy(), original.upper.copy()
        objective.lower[self.index], objective.upper[self.index] = -np.inf, np.inf
        return objective


class ResampleTask:
    """Draws one lag-free copy of each part, and profiles each and their sum around zero."""

    def __init__(self, profilers: Sequence[Profiler], n_joint: int) -> None:
        """The first `n_joint` profilers add up to the joint profile."""
        self.n_joint = n_joint
        self.resamplers = [Resampler(p.objective, p.index, p.at(p.profile.minimum[0])) for p in profilers]

    def __call__(self, number: int, rng: np.random.Generator) -> list[Profile]:
        profilers = [Profiler(r.draw(rng), r.index, LOOSE, r.start) for r in self.resamplers]
        for profiler in profilers:
            scan([profiler], SHALLOW)
        if self.n_joint > 1:
            scan(profilers[: self.n_joint], SHALLOW)
        return [profiler.profile.relative() for profiler in profilers]


def null_rises(resamples: list[list[Profile]]) -> np.ndarray:
    """For each resample, how far above its minimum the summed curve is at the true value, zero.

    `resamples` has one list for each part of the sum. A resample whose fits failed gives infinity, which can
    only widen an interval.
    """
    totals = (Profile.sum(parts) for parts in zip(*resamples, strict=False))
    return np.array([np.inf if total.failed_within(0.0) else total.rise_at(0.0) for total in totals])


def critical_rises(rises: np.ndarray) -> tuple[float, float]:
    """The order statistics that a further draw stays below with probability 68.3% and 95%, or more."""
    ranks = np.ceil(np.multiply(LEVELS, rises.size + 1) - 1e-9).astype(int)
    low, high = np.append(np.sort(rises), np.inf)[ranks - 1]
    return float(low), float(high)
