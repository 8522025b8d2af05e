"""One dataset's best fits along λ. They choose a marginalised spline's smoothness, and its later fits start there."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from gammapy.modeling import Parameter

from gammapy_liv.optimize.newton import Minimum
from gammapy_liv.optimize.objective import Objective
from gammapy_liv.optimize.scanning.policy import ROUGH
from gammapy_liv.optimize.scanning.scan import make_profiler, scan
from gammapy_liv.stats.profile import Side

# The fits go on until the profile has risen by this on both sides.
_DEPTH = 12.0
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
    """The points of an objective's profile, with the smoothness chosen as the estimator chooses it.

    Attributes
    ----------
    points : list of RidgePoint
        Those that converged, in rising λ. There are none if the first fit did not.
    forks : list of pairs of RidgePoint
        Neighbours between which the light curve has two minima, as it has if either a lag or a drift can fit.
    reaches : list of Reach
        Below and above.
    sigma : float
        About the error of λ; infinite if nothing depends on it.
    """

    def __init__(self, objective: Objective, lambda_liv: Parameter) -> None:
        self.objective = objective
        self._profiler = profiler = make_profiler(objective, lambda_liv, ROUGH)
        self.laplace = profiler.laplace
        self.points: list[RidgePoint] = []
        self.sigma = np.inf
        self.reaches = [Reach(-np.inf), Reach(np.inf)]
        if profiler.first.converged and objective.delayed:
            profile = scan([profiler], _DEPTH)
            fits = zip(profiler.values, profiler.points, profile.stat, strict=True)
            self.points = [RidgePoint(value, fit, stat) for value, fit, stat in fits if fit.converged]
            self.sigma = profiler.sigma
            self.reaches = [self._reach(side) for side in Side]
        elif profiler.first.converged:
            self.points = [RidgePoint(profiler.origin, profiler.first, profiler.first.stat)]
        self.forks = [pair for pair in pairwise(self.points) if self._is_fork(*pair)]

    @property
    def best(self) -> RidgePoint:
        return min(self.points, key=lambda point: point.stat)

    def values(self, point: RidgePoint, parameters: list[Parameter]) -> np.ndarray:
        """Those of any of the objective's parameters at one point."""
        return self.objective.all_values(point.fit.x)[self.objective.indices(parameters)]

    def _reach(self, side: Side) -> Reach:
        end, best = self.points[side], self.best
        if end.stat < best.stat + _DEPTH:
            index = self._profiler.index
            is_at_bound = end.lambda_liv in (self.objective.lower[index], self.objective.upper[index])
            return Reach(side.outward * np.inf if is_at_bound else end.lambda_liv)
        distance = end.lambda_liv - best.lambda_liv
        # It holds zero, which the test of no lag needs.
        outermost = max if distance > 0 else min
        return Reach(outermost(end.lambda_liv, 0.0) + distance, _DEPTH / distance**2)

    def _is_fork(self, low: RidgePoint, high: RidgePoint) -> bool:
        """If their slopes do not account for the change between them, each is fitted again from the other."""
        index = self._profiler.index
        by_slopes = (low.fit.gradient[index] + high.fit.gradient[index]) / 2 * (high.lambda_liv - low.lambda_liv)
        if abs(high.fit.stat - low.fit.stat - by_slopes) < 2 * _SAME_MINIMUM:
            return False
        for start, known in ((low, high), (high, low)):
            fit = self._profiler.fit_from(start.fit, known.lambda_liv)
            # The quadrature may have been refined since the known fit.
            known_stat, _ = self.objective(known.fit.x)
            if fit.converged and abs(fit.stat - known_stat) > _SAME_MINIMUM:
                return True
        return False
