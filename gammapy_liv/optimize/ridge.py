"""One dataset's best fits along λ. They choose a marginalised spline's smoothness, and its later fits start there.

They are tighter and closer than those of `scanning`. From those, Minuit takes three times as long on the real night.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from gammapy.modeling import Parameter
from scipy.optimize import minimize_scalar

from gammapy_liv.optimize.errors import drift
from gammapy_liv.optimize.marginal import LaplaceCorrection, correction_for, tune
from gammapy_liv.optimize.newton import Minimum, NewtonMinimiser
from gammapy_liv.optimize.objective import Objective
from gammapy_liv.optimize.scanning.scan import CLEAR_LAG, MOST_TUNINGS

# The fits go on until the profile has risen by this on both sides.
_DEPTH = 12.0
_MOST_STEPS = 30
_TOLERANCE = 1e-3
# Far out, a step is this share of the distance from the first fit.
_GROWTH = 0.35
# One photon may give most of the information on λ, so no first step is longer than this many of its natural steps.
_WIDEST_SIGMA = 4.0
# Two fits at one λ that differ by more than this have found two minima.
_SAME_MINIMUM = 0.05


class RidgePoint(NamedTuple):
    """The best fit at one λ."""

    lambda_liv: float
    fit: Minimum
    stat: float  # with the light curve integrated out


class Reach(NamedTuple):
    """The farthest λ at which the light curve is worth fitting, on one side. Far lags cost most and say least."""

    lambda_liv: float
    curvature: float = 0.0  # of a parabola to go on with; none if the profile has not risen, and must stay open

    def rise(self, lambda_liv: float) -> float:
        return self.curvature * (lambda_liv - self.lambda_liv) ** 2


class Ridge:
    """Fits at fixed λ, each started from its neighbour, on both sides of a `first` one.

    Attributes
    ----------
    points : list of RidgePoint
        In rising λ. Beyond the first, only fits that converged are among them.
    forks : list of pairs of RidgePoint
        Neighbours between which the light curve has two minima, as it has if either a lag or a drift can fit.
    reaches : list of Reach
        Below and above.
    sigma : float
        About the error of λ; infinite if nothing depends on it.
    """

    def __init__(
        self, minimiser: NewtonMinimiser, index: int, first: Minimum, laplace: LaplaceCorrection | None
    ) -> None:
        self.minimiser = minimiser
        self.objective = minimiser.objective
        self.index = index
        self._is_nuisance = np.arange(self.objective.size) != index
        self.laplace = laplace
        self.origin = self._point(first)
        self.points = [self.origin]
        self.forks: list[tuple[RidgePoint, RidgePoint]] = []
        self.sigma = np.inf
        self.reaches = [Reach(-np.inf), Reach(np.inf)]
        if self.objective.delayed and first.converged:
            self._explore()

    @property
    def best(self) -> RidgePoint:
        return min(self.points, key=lambda point: point.stat)

    def values(self, point: RidgePoint, parameters: list[Parameter]) -> np.ndarray:
        """Those of any of the objective's parameters at one point."""
        return self.objective.all_values(point.fit.x)[self.objective.indices(parameters)]

    def _point(self, fit: Minimum) -> RidgePoint:
        correction = 0.0
        if self.laplace is not None and fit.converged:
            fit = fit._replace(hessian=self.minimiser.fresh_hessian(fit.x))
            correction = self.laplace(fit.x, fit.hessian)
        return RidgePoint(float(fit.x[self.index]), fit, fit.stat + correction)

    def _fit(self, value: float, near: RidgePoint) -> Minimum:
        start = np.where(self._is_nuisance, near.fit.x, value)
        return self.minimiser.minimise(start, self._is_nuisance, near.fit.hessian, _TOLERANCE)

    def _explore(self) -> None:
        objective = self.objective
        first = self.origin.fit
        (term,) = objective.delayed
        lambda_max = objective.snapshot(term, first.x).lambda_max()
        direction = drift(first, self.index, first.moving)
        curvature = max(direction @ (first.hessian @ direction), 1e-300)
        widest = _WIDEST_SIGMA * objective.steps(first.x)[self.index]
        self.sigma = float(min(np.sqrt(2 / curvature), widest, lambda_max / 8))

        origin = self.origin.lambda_liv
        farthest = [min(origin, 0) - lambda_max, max(origin, 0) + lambda_max]
        for limit in np.clip(farthest, objective.lower[self.index], objective.upper[self.index]):
            self._walk_towards(limit)
        self.points.sort(key=lambda point: point.lambda_liv)
        self._walk_back(range(len(self.points)))
        self._walk_back(range(len(self.points))[::-1])
        self.reaches = [self._reach(self.points[0], farthest[0]), self._reach(self.points[-1], farthest[1])]

    def _reach(self, end: RidgePoint, farthest: float) -> Reach:
        best = self.best
        if end.stat < best.stat + _DEPTH:
            is_at_bound = end.lambda_liv in (self.objective.lower[self.index], self.objective.upper[self.index])
            return Reach(farthest if is_at_bound else end.lambda_liv)
        distance = end.lambda_liv - best.lambda_liv
        # It holds zero, which the test of no lag needs.
        outermost = max if distance > 0 else min
        return Reach(outermost(end.lambda_liv, 0.0) + distance, _DEPTH / distance**2)

    def _walk_towards(self, limit: float) -> None:
        (term,) = self.objective.delayed
        last = self.origin
        for _ in range(_MOST_STEPS):
            room = limit - last.lambda_liv
            if room == 0 or last.stat > self.best.stat + _DEPTH:
                return
            step = max(self.sigma, _GROWTH * abs(last.lambda_liv - self.origin.lambda_liv))
            value = limit if step >= abs(room) else last.lambda_liv + np.sign(room) * step
            if not self.objective.snapshot(term, np.where(self._is_nuisance, last.fit.x, value)).is_resolved():
                return
            fit = self._fit(value, last)
            if not fit.converged:
                return
            last = self._point(fit)
            self.points.append(last)

    def _lie_on_one_curve(self, one: Minimum, other: Minimum) -> bool:
        """Whether their slopes account for the change of the statistic between them."""
        mean_slope = (one.gradient[self.index] + other.gradient[self.index]) / 2
        expected = mean_slope * (other.x[self.index] - one.x[self.index])
        return bool(abs(other.stat - one.stat - expected) < 2 * _SAME_MINIMUM)

    def _walk_back(self, order: range) -> None:
        """From one end to the origin, refit a point from the one before if there is a jump, and carry a gain on."""
        has_improved = False
        is_past_origin = False
        for before, here in pairwise(order):
            is_past_origin |= self.points[before].lambda_liv == self.origin.lambda_liv
            if is_past_origin and not has_improved:
                return
            known = self.points[here]
            if not has_improved and self._lie_on_one_curve(self.points[before].fit, known.fit):
                continue
            fit = self._fit(known.lambda_liv, self.points[before])
            # The quadrature may have been refined since the known fit.
            known_stat, _ = self.objective(known.fit.x)
            has_improved = fit.converged and fit.stat < known_stat - _SAME_MINIMUM
            if fit.converged and abs(fit.stat - known_stat) > _SAME_MINIMUM:
                self.forks.append((self.points[before], known))
            if has_improved:
                self.points[here] = self._point(fit)

    def clear_lag(self) -> Minimum | None:
        """The best fit, if it is far better than the first and has higher ones on both sides."""
        best = self.best
        ends_are_high = min(self.points[0].stat, self.points[-1].stat) > best.stat + 4
        # The minimum may lie well below the best point, but not twice as far below the origin.
        if not ends_are_high or self.origin.stat - best.stat < CLEAR_LAG / 2:
            return None
        position = [point.lambda_liv for point in self.points].index(best.lambda_liv)
        bounds = (self.points[position - 1].lambda_liv, self.points[position + 1].lambda_liv)
        lowest = minimize_scalar(
            lambda value: self._point(self._fit(value, best)).stat, bounds=bounds, options={"xatol": 0.05 * self.sigma}
        )
        return self._fit(lowest.x, best) if self.origin.stat - lowest.fun >= CLEAR_LAG else None


def tuned_ridge(objective: Objective, index: int) -> Ridge:
    """With the smoothness chosen as the estimator chooses it: at the start's λ, and again where a lag is clear."""
    minimiser = NewtonMinimiser(objective)
    is_nuisance = np.arange(objective.size) != index
    start = None
    for _ in range(MOST_TUNINGS):
        tuned, smoothness = tune(minimiser, is_nuisance, start)
        first = minimiser.minimise(tuned.x, is_nuisance, tuned.hessian, _TOLERANCE)
        ridge = Ridge(minimiser, index, first, correction_for(objective, smoothness))
        with_lag = ridge.clear_lag()
        if with_lag is None:
            break
        start = with_lag.x
    return ridge
