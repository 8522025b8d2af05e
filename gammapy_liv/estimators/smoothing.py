"""A spline's smoothness, chosen by marginal likelihood in the Laplace approximation."""

import numpy as np
from scipy.linalg.lapack import dpotrf, dpotri
from scipy.optimize import minimize

from gammapy_liv.fitting.newton import Minimum, first_fit, minimise, preconditioner
from gammapy_liv.fitting.objective import Objective
from gammapy_liv.fitting.terms import RoughnessTerm

_RANGE = (1e-2, 1e6)
# The quadratic form of the likelihood is trusted over this change in the logarithm of a weight.
_TRUST = 3.0
# A round that gains less than this in −2 ln of the marginal likelihood is the last.
_SETTLED = 0.5


def automatic_penalties(objective: Objective) -> list[RoughnessTerm]:
    free = set(objective.free_parameters)
    splines = [term for term in objective.terms if isinstance(term, RoughnessTerm)]
    return [term for term in splines if term.prior.template.auto_smoothing and free.intersection(term.parameters)]


def _invert(matrix: np.ndarray) -> tuple[np.ndarray, float]:
    """The inverse of a positive matrix, and the logarithm of its determinant."""
    factor, failed = dpotrf(matrix)
    if failed:
        return np.zeros(matrix.shape), np.inf
    upper = dpotri(factor)[0]
    return upper + upper.T - np.diag(upper.diagonal()), 2 * float(np.log(factor.diagonal()).sum())


class TemplateVolume:
    """ln det of the information on automatic splines, which turns their best fit into Laplace's integral.

    At a best fit alone, no lag is favoured: a lag and the energy resolution blur the template, which can then
    fit less noise. The integral does not reward fitted noise.
    """

    def __init__(self, objective: Objective) -> None:
        coefficients = {p for term in automatic_penalties(objective) for p in term.parameters}
        self.objective, self.own = objective, np.array([p in coefficients for p in objective.free_parameters], bool)
        self.matters, self._known = bool(self.own.any()), dict[bytes, float]()

    def __call__(self, x: np.ndarray) -> float:
        if x.tobytes() not in self._known:
            matrix = self.objective.information(x, only=self.own)[np.ix_(self.own, self.own)]
            self._known[x.tobytes()] = float(np.linalg.slogdet(matrix)[1])
        return self._known[x.tobytes()]


def _best_weights(
    objective: Objective, term: RoughnessTerm, fit: Minimum, hessian: np.ndarray
) -> tuple[np.ndarray, float]:
    """The smoothing and the tension, and what they gain over the current ones."""
    values = objective.values_of(term, fit.x)
    current, coefficients = np.clip(values[:2], *_RANGE), values[2:]
    position = {p: i for i, p in enumerate(objective.free_parameters)}
    own = [i for i, p in enumerate(term.parameters[2:]) if p in position and fit.moving[position[p]]]
    moving = np.flatnonzero(fit.moving)
    place = np.searchsorted(moving, [position[term.parameters[2 + i]] for i in own])
    scale = 1 / np.sqrt(np.diag(hessian)[moving])
    base = hessian[np.ix_(moving, moving)] * np.outer(scale, scale) + 1e-10 * np.eye(moving.size)
    whole, fixed = term.prior.template._roughness, term.prior.template._steps[np.ix_(own, own)]
    roughness = whole[:, own][:, :, own]
    change, pulls = np.zeros((2, *base.shape)), np.zeros((2, moving.size))
    change[:, place[:, np.newaxis], place] = 2 * roughness * np.outer(scale[place], scale[place])
    pulls[:, place] = 2 * (whole @ coefficients)[:, own] * scale[place]
    penalties = whole @ coefficients @ coefficients

    def evidence(log_weights: np.ndarray) -> tuple[float, np.ndarray]:
        weights = np.exp(log_weights)
        more = weights - values[:2]
        posterior, width = _invert(base + np.tensordot(more, change, 1))
        prior, volume = _invert(fixed + np.tensordot(weights, roughness, 1))
        step = -posterior @ (more @ pulls)
        slope = penalties + pulls @ step + change @ step @ step / 2
        slope += np.tensordot(change, posterior) - np.tensordot(roughness, prior)
        return min(more @ penalties + more @ pulls @ step / 2 + width - volume, 1e100), weights * slope

    bounds = np.clip(np.log(current)[:, np.newaxis] + [-_TRUST, _TRUST], *np.log(_RANGE))
    options = {"gtol": 0.05, "maxfun": 15}
    found = minimize(evidence, np.log(current), jac=True, method="L-BFGS-B", bounds=bounds, options=options)
    return np.exp(found.x), evidence(np.log(current))[0] - found.fun


def tune(objective: Objective, vary: np.ndarray, start: np.ndarray | None = None) -> Minimum:
    """Fit, choose each automatic spline's penalty, and repeat until it settles."""
    fit = first_fit(objective, vary, 0.05) if start is None else minimise(objective, start, vary, tolerance=0.05)
    terms = automatic_penalties(objective)
    for _ in range(12 if terms and np.isfinite(fit.stat) else 0):
        gains = []
        for term in terms:
            hessian, before = preconditioner(objective, fit.x), objective.information(fit.x, [term])
            weights, gain = _best_weights(objective, term, fit, hessian)
            objective.values[[objective.place[p] for p in term.parameters[:2]]] = weights
            fit = minimise(objective, fit.x, vary, hessian - before + objective.information(fit.x, [term]), 0.05)
            gains.append(gain)
        if max(gains) < _SETTLED:
            break
    return fit
