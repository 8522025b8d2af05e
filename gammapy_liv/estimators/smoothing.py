"""A spline's smoothness, chosen by marginal likelihood in the Laplace approximation."""

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.optimize import minimize_scalar

from gammapy_liv.fitting.newton import Minimum, first_fit, minimise, preconditioner
from gammapy_liv.fitting.objective import Objective
from gammapy_liv.fitting.terms import RoughnessTerm

_RANGE = np.log([1e-2, 1e6])
# The quadratic form of the likelihood is trusted over this change of ln(smoothing).
_TRUST = 2.5


def automatic_penalties(objective: Objective) -> list[RoughnessTerm]:
    free = set(objective.free_parameters)
    splines = [term for term in objective.terms if isinstance(term, RoughnessTerm)]
    return [term for term in splines if term.prior.template.auto_smoothing and free.intersection(term.parameters)]


def _best_smoothing(objective: Objective, term: RoughnessTerm, fit: Minimum, hessian: np.ndarray) -> float:
    values = objective.values_of(term, fit.x)
    current, coefficients = values[0], values[1:]
    position = {p: i for i, p in enumerate(objective.free_parameters)}
    own = [i for i, p in enumerate(term.parameters[1:]) if p in position and fit.moving[position[p]]]
    moving = np.flatnonzero(fit.moving)
    place = np.searchsorted(moving, [position[term.parameters[1 + i]] for i in own])
    scale = 1 / np.sqrt(np.diag(hessian)[moving])
    base = hessian[np.ix_(moving, moving)] * np.outer(scale, scale) + 1e-10 * np.eye(moving.size)
    prior, roughness = term.prior.matrix(0.0), term.prior.matrix(1.0) - term.prior.matrix(0.0)
    block = np.ix_(own, own)
    change, pull = np.zeros(base.shape), np.zeros(moving.size)
    change[np.ix_(place, place)] = 2 * roughness[block] * np.outer(scale[place], scale[place])
    pull[place] = 2 * (roughness @ coefficients)[own] * scale[place]

    def evidence(log_smoothing: float) -> float:
        more = np.exp(log_smoothing) - current
        try:
            factor = cho_factor(base + more * change, check_finite=False)
        except np.linalg.LinAlgError:
            return 1e100
        least = more * coefficients @ roughness @ coefficients - more**2 * pull @ cho_solve(factor, pull) / 2
        volume = np.linalg.slogdet((prior + np.exp(log_smoothing) * roughness)[block])[1]
        return float(least + 2 * np.log(np.diag(factor[0])).sum() - volume)

    bounds = np.clip(np.log(max(current, 1e-2)) + np.array([-_TRUST, _TRUST]), *_RANGE)
    return float(np.exp(minimize_scalar(evidence, bounds=bounds, options={"xatol": 0.03}).x))


def tune(objective: Objective, vary: np.ndarray, start: np.ndarray | None = None) -> Minimum:
    """Fit, choose each automatic spline's smoothing, and repeat until it settles. Sets the parameter."""
    fit = first_fit(objective, vary, 0.05) if start is None else minimise(objective, start, vary, tolerance=0.05)
    terms = automatic_penalties(objective)
    for _ in range(12 if terms and np.isfinite(fit.stat) else 0):
        moved = 0.0
        for term in terms:
            smoothing, place = term.parameters[0], objective.place[term.parameters[0]]
            best = _best_smoothing(objective, term, fit, preconditioner(objective, fit.x))
            moved = max(moved, abs(np.log(best / max(objective.values[place], 1e-2))))
            objective.values[place] = smoothing.value = best
            fit = minimise(objective, fit.x, vary, tolerance=0.05)
        if moved < 0.2:
            break
    return fit
