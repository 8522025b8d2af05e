"""The fits within a statistic: at values that another fitter chooses, in an order that must not matter."""

from collections import deque
from typing import NamedTuple

import numpy as np
from gammapy.modeling import Parameter
from scipy.sparse import eye_array

from gammapy_liv.likelihood.evaluator import Evaluator
from gammapy_liv.optimize.hessian import Hessian, in_terms_of
from gammapy_liv.optimize.marginal import correction_for
from gammapy_liv.optimize.newton import TOLERANCE, Minimum, NewtonMinimiser
from gammapy_liv.optimize.objective import Objective
from gammapy_liv.optimize.ridge import Ridge, RidgePoint

# A fit starts from an earlier one within so many errors of the given parameters. Farther off, it starts from the ridge.
_NEARBY = 1.5
_SAME_HESSIAN = 10.0
_REMEMBERED = 16
_MOST_STEPS = 120
# Steps of this length, in errors, tell how the fit drifts with the given parameters.
_SHORTEST_SECANT = 0.01
_LONGEST_SECANT = 0.5
_LARGEST_RATIO = 1e6


class _Start(NamedTuple):
    """A fit at some values of the given parameters."""

    given: np.ndarray
    x: np.ndarray
    hessian: Hessian


class SpectralChange(NamedTuple):
    """The mean and the standard deviation, among the signal's photons, of the logarithm of two spectra's ratio."""

    level: float
    shape: float


class InnerMinimum(NamedTuple):
    """A fit, and its objective, which holds the given values until the next fit."""

    objective: Objective
    fit: Minimum


class _SteadyEvaluator(Evaluator):
    """It keeps its quadrature through a fit, since a new one would make a step in the statistic."""

    def pin(self, values: np.ndarray) -> None:
        """Take the quadrature for these values."""
        super().prepare(values)

    def prepare(self, values: np.ndarray, headroom: float = 0.0) -> bool:
        return False


class InnerFit:
    """Fits the free parameters of a ridge's objective at any values of the `given` ones, of which λ is the first.

    Parameters
    ----------
    ridge : Ridge
        Its smoothness and its quadrature are kept.
    given : list of Parameter
        Their priors are left out.
    errors : ndarray
        About the error of each.
    tolerance : float
        Of each fit.
    """

    def __init__(self, ridge: Ridge, given: list[Parameter], errors: np.ndarray, tolerance: float) -> None:
        self.given = given
        self.errors = errors
        self.tolerance = tolerance
        (evaluator,) = ridge.objective.evaluators
        self._model = evaluator.model
        self._steady = _SteadyEvaluator(self._model, strict=False, allow_grid=False)
        self._steady.borrow(evaluator)
        self._near = NewtonMinimiser(self._objective(self._steady, ridge))
        self._near.fresh_hessian(self._near.objective.start)  # It learns the scales by which it judges a gradient.
        self._strict = _SteadyEvaluator(self._model, strict=True)
        self._far = self._near.on(self._objective(self._strict, ridge))
        self.laplace = correction_for(self._near.objective, ridge.laplace.smoothness if ridge.laplace else None)
        self._is_level = self._near.objective.marks(self._model.template_parameters)

        self._ridge = [self._start_at(point, ridge) for point in ridge.points]
        self._best = self._start_at(ridge.best, ridge)
        self._forks = [(self._start_at(one, ridge), self._start_at(other, ridge)) for one, other in ridge.forks]
        self._recent: deque[_Start] = deque(maxlen=_REMEMBERED)
        self._drift = np.zeros((self._near.objective.size, len(given)))

    def _objective(self, evaluator: Evaluator, ridge: Ridge) -> Objective:
        objective = Objective([evaluator], scanned=self.given[0], given=set(self.given))
        objective.hold(objective.parameters, ridge.values(ridge.best, objective.parameters))
        for own, tuned in zip(objective.quadratic_terms, ridge.objective.quadratic_terms, strict=True):
            own.log_factors = tuned.log_factors
        for own, tuned in zip(objective.evolution_terms, ridge.objective.evolution_terms, strict=True):
            own.tilt = tuned.tilt
        return objective

    def _start_at(self, point: RidgePoint, ridge: Ridge) -> _Start:
        own = ridge.objective.positions(self._near.objective.free_parameters)
        hessian = in_terms_of(point.fit.hessian, eye_array(point.fit.x.size, format="csr")[:, own])
        return _Start(ridge.values(point, self.given), point.fit.x[own], hessian)

    def __call__(self, given: np.ndarray) -> InnerMinimum:
        minimiser = self._minimiser_for(given)
        fits = [self._fit(minimiser, given, start) for start in self._starts(given)]
        best = min(fits, key=lambda fit: (not fit.converged, fit.stat))
        if best.converged:
            self._recent.append(_Start(given.copy(), best.x + best.step, best.hessian))
        return InnerMinimum(minimiser.objective, best)

    def change_from_best(self, given: np.ndarray) -> SpectralChange:
        """From the spectrum at the ridge's best point to that at these values."""
        return self._spectral_change(given, self._best)

    def without_fit(self, given: np.ndarray) -> tuple[float, dict[Parameter, float]]:
        """The objective with everything else as at the ridge's best point, and those values."""
        objective = self._minimiser_for(given).objective
        objective.hold(self.given, given)
        stat, _ = objective(self._best.x)
        return stat, objective.fitted(self._best.x)

    def _distance(self, given: np.ndarray, start: _Start) -> float:
        return float(np.linalg.norm((given - start.given) / self.errors))

    def _on_ridge(self, given: np.ndarray) -> _Start:
        return min(self._ridge, key=lambda start: abs(start.given[0] - given[0]))

    def _minimiser_for(self, given: np.ndarray) -> NewtonMinimiser:
        """With the ridge's quadrature wherever that is good, and elsewhere with one that `given` alone decides."""
        objective = self._near.objective
        objective.hold(self.given, given)
        values = objective.values_of(self._steady, self._on_ridge(given).x)
        if self._steady.new_spec(values) is None:
            return self._near
        self._strict.pin(values)
        return self._far

    def _starts(self, given: np.ndarray) -> list[_Start]:
        """Where the light curve has two minima both are followed, or the last call would decide between them."""
        rivals: list[_Start] = []
        for fork in self._forks:
            low, high = sorted(start.given[0] for start in fork)
            if low <= given[0] <= high:
                rivals += fork
        if rivals:
            return rivals
        nearby = [start for start in self._recent if self._distance(given, start) < _NEARBY]
        return [min([self._on_ridge(given), *nearby], key=lambda start: self._distance(given, start))]

    def _counts(self, given: np.ndarray, x: np.ndarray) -> np.ndarray:
        """The signal's rate at each true energy where the template is 1, but for a factor."""
        objective = self._near.objective
        objective.hold(self.given, given)
        values = objective.snapshot(self._steady, x).values
        with np.errstate(all="ignore"):
            return values.exposure * self._model.signal_flux(values).total * self._model.data.accepted_area.sum(axis=0)

    def _spectral_change(self, given: np.ndarray, start: _Start) -> SpectralChange:
        if self._model.data.conditional:
            return SpectralChange(0.0, 0.0)
        before = self._counts(start.given, start.x)
        is_seen = before > 0
        if not is_seen.any():
            return SpectralChange(0.0, 0.0)
        with np.errstate(over="ignore"):
            ratio = np.nan_to_num(self._counts(given, start.x)[is_seen] / before[is_seen])
        log_ratio = np.log(np.clip(ratio, 1 / _LARGEST_RATIO, _LARGEST_RATIO))
        level = np.average(log_ratio, weights=before[is_seen])
        return SpectralChange(level, np.sqrt(np.average((log_ratio - level) ** 2, weights=before[is_seen])))

    def _fit(self, minimiser: NewtonMinimiser, given: np.ndarray, start: _Start) -> Minimum:
        # The light curve's level makes up for a change of the amplitude.
        x = start.x - self._is_level * self._spectral_change(given, start).level
        minimiser.objective.hold(self.given, given)
        step = (given - start.given) / self.errors
        distance = np.linalg.norm(step)
        if distance < _NEARBY:
            x = x + self._drift @ step
        hessian = start.hessian if distance < _SAME_HESSIAN else None
        fit = minimiser.minimise(x, None, hessian, self.tolerance, _MOST_STEPS)
        if fit.converged and _SHORTEST_SECANT < distance < _LONGEST_SECANT:
            self._drift += np.outer(fit.x + fit.step - x, step) / distance**2  # Broyden's update
        # Rounding or a kink may keep it from its own tolerance, and it is still as good as the estimator's fits.
        return fit if fit.converged else minimiser.minimise(fit.x, tolerance=TOLERANCE)
