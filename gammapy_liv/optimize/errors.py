"""A parameter's errors: from the Hessian, and from where its profile has risen enough."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from gammapy_liv.optimize.hessian import row_of, solve
from gammapy_liv.optimize.newton import Minimum, NewtonMinimiser
from gammapy_liv.optimize.objective import Objective

# For the fits of `LIVFit`, whose results are printed with more digits than a profile needs.
TIGHT = 1e-5


def drift(fit: Minimum, index: int, moving: np.ndarray) -> np.ndarray:
    """How the best values of the `moving` parameters change with the one at `index`."""
    change = -solve(fit.hessian, row_of(fit.hessian, index), moving)
    change[index] = 1.0
    return change


def _hessian(objective: Objective, x: np.ndarray, diagonal: np.ndarray) -> np.ndarray:
    """Differences of the exact gradient, over a small part of each parameter's conditional error."""
    columns = np.empty((x.size, x.size))
    for i, step in enumerate(0.02 / np.sqrt(diagonal)):
        above = x.copy()
        below = x.copy()
        above[i] = min(x[i] + step, objective.upper[i])
        below[i] = max(x[i] - step, objective.lower[i])
        columns[i] = (objective(above)[1] - objective(below)[1]) / (above[i] - below[i])
    return (columns + columns.T) / 2


def covariance(objective: Objective) -> np.ndarray:
    """At the starting values. It is zero for a parameter at a bound, and NaN if any other is not constrained."""
    here = NewtonMinimiser(objective).minimise(objective.start, max_steps=1, tolerance=np.inf)
    moving = np.ix_(here.moving, here.moving)
    diagonal = np.sqrt(here.hessian.diagonal())[here.moving]
    scale = np.outer(diagonal, diagonal)
    hessian = _hessian(objective, here.x, here.hessian.diagonal())
    eigenvalues, vectors = np.linalg.eigh(np.nan_to_num(hessian[moving]) / scale)
    matrix = np.zeros((objective.size, objective.size))
    matrix[moving] = 2 * (vectors / eigenvalues) @ vectors.T / scale if np.all(eigenvalues > 1e-9) else np.nan
    return matrix


class ProfileErrors(NamedTuple):
    """Distances from the minimum; NaN where the profile does not rise enough."""

    below: float
    above: float
    converged: bool


class _ErrorSearch:
    """Looks for where the profile of one parameter has risen by `delta_stat`."""

    def __init__(self, objective: Objective, index: int, delta_stat: float, reoptimize: bool, tolerance: float) -> None:
        self.tolerance = tolerance
        self.objective = objective
        self.index = index
        self.delta_stat = delta_stat
        self.minimiser = NewtonMinimiser(objective)
        is_scanned = np.arange(objective.size) == index
        self.vary = ~is_scanned & reoptimize
        self.best = self.minimiser.first_fit(self.vary | is_scanned, tolerance)
        self.best_stat = self.best.stat
        self.converged = self.best.converged
        self.drift = drift(self.best, index, self.vary & self.best.moving)
        self.parabolic_error = np.sqrt(2 / (self.drift @ (self.best.hessian @ self.drift)))

    def _excess(self, shift: float) -> float:
        version = self.objective.version
        fit = self.minimiser.minimise(self.best.x + self.drift * shift, self.vary, self.best.hessian, self.tolerance)
        self.converged &= fit.converged
        if self.objective.version != version:
            self.best_stat, _ = self.objective(self.best.x)
        return min(fit.stat - self.best_stat, 1e6) - self.delta_stat

    def towards(self, bound: float) -> float:
        room = bound - self.best.x[self.index]
        distances = 1.2 * np.sqrt(self.delta_stat) * self.parabolic_error * 2.0 ** np.arange(10)
        inner = 0.0
        for outer in np.sign(room) * np.minimum(distances, abs(room)):
            if outer != inner and self._excess(outer) > 0:
                return abs(brentq(self._excess, inner, outer, xtol=1e-3 * self.parabolic_error))
            inner = outer
        return np.nan


def profile_errors(
    objective: Objective, index: int, delta_stat: float, reoptimize: bool, tolerance: float
) -> ProfileErrors:
    """Of the free parameter at `index`, as Minos finds them."""
    search = _ErrorSearch(objective, index, delta_stat, reoptimize, tolerance)
    below = search.towards(objective.lower[index])
    above = search.towards(objective.upper[index])
    return ProfileErrors(below, above, search.converged)
