"""Keeps a dataset's quadrature good enough for the parameters at which its statistic is asked for."""

import copy
from dataclasses import replace

import numpy as np

from gammapy_liv.datasets.components import Components
from gammapy_liv.datasets.data import Events
from gammapy_liv.datasets.information import information
from gammapy_liv.datasets.rules import Demand, Rules
from gammapy_liv.datasets.statistic import Rates, evaluate, expected_by_run, gradient

# Errors of single events add like noise, so the tolerance is this over the root of their number.
_FAST_TOLERANCE = 1e-3
_STRICT_TOLERANCE = 1e-5
_BIN_TOLERANCE = 5e-4
_FAST_SLACK = 0.7
_LEVEL_RATIO = 2.0
_MOST_TO_CHECK = 100_000
_MOST_NODES = 1e7
# The ln E that one Gauss rule may span, for an event and in the normalisation. Gauss rules assume no kinks.
_SPANS = {"smooth": (np.inf, np.inf), "banded": (np.inf, 0.12), "strict": (1.5, 0.12), "kinked": (0.2, 0.0)}


class Evaluator:
    """The statistic of one dataset with fixed models.

    A strict evaluator picks its quadrature from the parameter values alone, so that equal parameters give
    an equal statistic whatever came before. A fast one fits the quadrature to the current spectrum, may
    bin dense events, and only ever refines; `version` counts its refinements.
    """

    def __init__(self, model: Components, strict: bool, precision: float = 1.0, binned: bool = True) -> None:
        self.model, self.data, self.strict = model, model.data, strict
        self.parameters = model.parameters
        self.rules: Rules | None = None
        self.version = 0
        events, size = self.data.events, max(self.data.n_events, 1.0)
        power = events.energy**model.order
        mean = float(events.count @ power) / size
        self.spread = float(np.sqrt(max(events.count @ (power - mean) ** 2 / size, (0.1 * mean) ** 2))) or 1.0
        # A few times the error of the lag without background, over the template's time scale.
        self._least_sharpness = 6 / (np.sqrt(size) * self.spread)
        # A node or two for each time scale that a typical delay spans: this bounds the memory.
        self._most_sharpness = max(_MOST_NODES / max(events.time.size, 1), 12) / (2 * model.order * (mean or 1.0))
        self._tolerance = (_STRICT_TOLERANCE if strict else _FAST_TOLERANCE) / np.sqrt(size) / precision
        if any(run.response and not run.response.resolution for run in self.data.runs):
            # A real dispersion has far tails, where a higher power of the energy outgrows the error term.
            self._tolerance /= max(model.order, 1.0) ** 4
        self._precision = precision
        self._bin = binned and precision <= 1

    def time_scale(self, values: np.ndarray) -> float:
        lag = self.model.lag(values)[0]
        return self.model.time_scale(self.model.light_curve(values, lag), lag)

    def reach(self, values: np.ndarray) -> float:
        """The λ that spreads the bulk of the events over the whole window; beyond it nothing is learned."""
        low, high = self.data.energy_quantiles([0.16, 0.84]) ** self.model.order
        spread = np.clip((high - low) / 2, 0.01 * self.spread, self.spread)
        return float(np.ptp(self.data.span) / (spread * abs(self.model.lag(values)[1][0])))

    def lambda_scale(self, values: np.ndarray) -> float:
        """The λ that spreads the events' delays over the template's time scale."""
        return self.time_scale(values) / (self.spread * abs(self.model.lag(values)[1][0]))

    def resolves(self, values: np.ndarray) -> bool:
        """Whether even the full lattice can follow the template, for all but one in a thousand events."""
        if self.data.runs[0].response is None or self.data.n_events == 0:
            return True
        top = self.data.energy_quantiles([0.999])[0]
        sharpness = abs(self.model.lag(values)[0]) / self.time_scale(values)
        per_step = sharpness * top**self.model.order * self.model.order * self.data.step
        return bool(per_step < 2 and sharpness <= max(self._most_sharpness, self._least_sharpness))

    def with_times(self, time: np.ndarray) -> "Evaluator":
        """An evaluator for the same events at other times, which reuses the nodes if it can."""
        other, events = copy.copy(self), self.data.events
        other.data = self.data.with_events(replace(events, time=time))
        other.model = self.model.on(other.data)
        other.rules = self.rules.with_times(other.data) if self.rules and self.rules.events is events else None
        return other

    def prepare(self, values: np.ndarray, headroom: float = 0.0) -> bool:
        """Make the quadrature good for these values. True if that changed it."""
        scale = self.time_scale(values)
        needed = abs(self.model.lag(values)[0]) / scale / self._least_sharpness + headroom
        sharpness = self._least_sharpness * _LEVEL_RATIO ** np.ceil(np.log(max(needed, 1.0)) / np.log(_LEVEL_RATIO))
        sharpness = min(sharpness, max(self._most_sharpness, self._least_sharpness))
        demand = self._strict_demand(sharpness) if self.strict else self._fast_demand(values, sharpness, scale)
        if demand is not None:
            self.rules = None  # Frees the old nodes before the new ones are made.
            self.rules = Rules(self.data, replace(demand, zero_power=self.model.zero_power))
            self.version += 1
        return demand is not None

    def _strict_demand(self, sharpness: float) -> Demand | None:
        model = self.model
        reference = np.ones(model.energy.size)
        if not self.data.conditional:
            factors = [spectrum.fixed_factor(model.energy) for group in model.spectra for spectrum, _ in group]
            reference = model.energy**-2.7 * np.maximum(sum(f / (f.max() or 1.0) for f in factors), 1e-100)
        known = self.rules and self.rules.demand
        if known and known.sharpness == sharpness and np.array_equal(known.reference, reference):
            return None
        slack = np.full(reference.size, 0.0 if self.data.conditional else 4.0)
        spans = _SPANS["kinked" if model.kinked else "strict"]
        return Demand(model.order, sharpness, reference, slack, self._tolerance, *spans)

    def _fast_demand(self, values: np.ndarray, sharpness: float, scale: float) -> Demand | None:
        model, data = self.model, self.data
        reference, slack = np.ones(model.energy.size), np.zeros(model.energy.size)
        current, drift = reference, 0.0
        if not data.conditional:
            area = data.accepted_area.sum(axis=0)
            with np.errstate(all="ignore"):  # A wild first guess may overflow.
                fluxes = [model.flux(values, steady)[0] for steady in (False, True)]
                fluxes = [flux / (flux @ area) for flux in fluxes if 0 < flux @ area < np.inf]
            current = np.sum(fluxes, axis=0) if fluxes else model.energy**-2.7
            current = np.maximum(current, 1e-100 * current.max())
            logs = [np.log(np.maximum(flux / current, 1e-100)) for flux in fluxes]
            slack = _FAST_SLACK + np.minimum(
                np.max([slack, *(np.abs(np.gradient(log, data.step)) for log in logs)], axis=0), 8
            )
            if self.rules is not None:
                weight = (area * current)[1:]
                change = np.diff(np.log(current / self.rules.demand.reference)) / data.step
                drift = float(weight @ change**4 / max(weight.sum(), 1e-300)) ** 0.25
        if self.rules is not None:
            known = self.rules.demand
            binned = self.rules.events is not data.events
            if (
                sharpness <= known.sharpness
                and drift <= _FAST_SLACK
                and not (binned and scale < 0.7 * (known.time_scale or 0))
            ):
                return None
            sharpness = max(sharpness, known.sharpness)
        share = self._signal_share(values)
        # The errors of bins add up and bias λ, so toys get no coarser ones than real data.
        bins = (scale, _BIN_TOLERANCE / np.sqrt(max(data.n_events, 1.0)) / share**2) if self._bin else (None, 0.0)
        spans = _SPANS["kinked" if model.kinked else "banded" if model.banded else "smooth"]
        return Demand(model.order, sharpness, current, slack, self._tolerance / share, *spans, *bins)

    def _signal_share(self, values: np.ndarray) -> float:
        """A generous bound on the signal's part in an event's density, which scales the quadrature's errors."""
        model, data = self.model, self.data
        if data.conditional or data.n_events == 0 or len(model.spectra[True]) == 0:
            return 1.0
        peak = model.light_curve(values, model.lag(values)[0]).shape.table[0].max()
        signal, steady = (data.accepted_area.sum(axis=0) @ model.flux(values, kind)[0] for kind in (False, True))
        return float(np.clip(2 * peak * signal / max(steady, 1e-300), 0.1, 1.0))

    def rates(self, values: np.ndarray) -> Rates:
        if self.strict or self.rules is None:
            self.prepare(values)
        assert self.rules is not None
        return evaluate(self.model, self.rules, values)

    def value_and_gradient(self, values: np.ndarray, free: np.ndarray) -> tuple[float, np.ndarray]:
        now = self.rates(values)
        assert self.rules is not None
        return now.stat, gradient(self.model, self.rules, now, free)

    def information(self, values: np.ndarray, free: np.ndarray) -> np.ndarray:
        now = self.rates(values)
        assert self.rules is not None
        return information(self.model, self.rules, now, free)

    def finer(self) -> "Evaluator | None":
        """A strict evaluator to check this one against; None if it is exact, or the check would cost too much."""
        if self.data.runs[0].response is None or self.data.time.size > _MOST_TO_CHECK:
            return None
        return Evaluator(self.model, strict=True, precision=self._precision)

    def impossible_events(self, values: np.ndarray) -> int:
        """How many events lie where the model has next to no rate."""
        density = self.rates(values).density
        assert self.rules is not None
        scaled = density * (1.0 if self.data.conditional else self.rules.events.energy)
        return int(np.sum(scaled < 1e-20 * scaled.max()))

    def shares(self, values: np.ndarray) -> tuple[Events, np.ndarray, np.ndarray]:
        """The events, each one's term of the statistic, and each run's, which includes its expected counts."""
        now, runs = self.rates(values), self.data.runs
        assert self.rules is not None
        events = self.rules.events
        terms = -2 * np.log(now.density)
        by_run = np.bincount(events.run, events.count * terms, len(runs))
        if not self.data.conditional and len(runs) > 1:
            by_run += 2 * expected_by_run(self.model, self.rules, now)
        # The points of a grid stand for many events each, of which none stands out.
        return events, terms * (events.count == 1), by_run
