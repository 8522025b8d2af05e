"""A dataset's statistic with its light curve integrated out. See "A marginalised template" in docs/numerics.md."""

import logging
from functools import lru_cache
from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np
from gammapy.modeling import Parameter

from gammapy_liv.likelihood.evaluator import Evaluator
from gammapy_liv.likelihood.model import LikelihoodModel
from gammapy_liv.models.learned import hidden_parameters, untuned_values
from gammapy_liv.optimize.hessian import marginal_information
from gammapy_liv.optimize.inner import InnerFit
from gammapy_liv.optimize.newton import damped_information
from gammapy_liv.optimize.objective import Objective
from gammapy_liv.optimize.ridge import Ridge, tuned_ridge
from gammapy_liv.optimize.terms import NumericTerm, natural_step
from gammapy_liv.utils.errors import LIVInputError

log = logging.getLogger(__name__)

_AMPLITUDES = ("amplitude", "norm")
_MINIMUM_TOLERANCE = 1e-5
# The determinant errs by about the root of this, since it has no minimum where the fit has one.
_DETERMINANT_TOLERANCE = 1e-8
_REMEMBERED = 64
# This far above the best fit, no interval depends on the statistic.
_IRRELEVANT = 100.0
# A light curve can make up for any spectrum, which would leave Minuit no way back from a poor start. So it stiffens
# once the flux is off by this factor and by so many errors, and is not fitted at all a further factor beyond.
_SUPPLE_FACTOR = 10.0
_SUPPLE_ERRORS = 8.0
_STIFFENING_FACTOR = 3.0
_SHAPE_WEIGHT = 3.0  # of a change in the spectrum's shape, against one in its level
# For `NumericTerm`, whose differences are then 0.03 and 0.9 of a parameter's error.
_ERRORS_PER_STEP = 30.0


class Integrated(NamedTuple):
    """The statistic at some values of the shown parameters, and the light curve that fits best there, if one does."""

    stat: float
    light_curve: dict[Parameter, float]


class _Determinant(NamedTuple):
    logarithm: float
    converged: bool


def _ridge(model: LikelihoodModel, name: str) -> Ridge:
    """From no lag and an untuned light curve, wherever earlier fits have left them."""
    lambda_liv = model.common.lambda_liv
    objective = Objective([Evaluator(model, strict=False, allow_grid=False)], scanned=lambda_liv)
    start = untuned_values(model.temporal) | {lambda_liv: 0.0}
    objective.hold(start, np.array(list(start.values())))
    ridge = tuned_ridge(objective, objective.free_parameters.index(lambda_liv))
    if not ridge.origin.fit.converged:
        raise LIVInputError(
            f"The light curve of '{name}' could not be fitted, so it cannot be integrated out. Check the starting "
            "values of its spectrum and its background."
        )
    return ridge


def _errors(ridge: Ridge, shown: list[Parameter]) -> np.ndarray:
    """Of each with the others fixed; the natural step of one that is frozen. λ is the first."""
    objective = ridge.objective
    errors = np.array([natural_step(*each) for each in zip(shown, ridge.values(ridge.best, shown), strict=True)])
    positions = objective.positions(shown)
    is_free = positions >= 0
    hessian = damped_information(objective, ridge.best.fit.x)
    information = marginal_information(hessian, positions[is_free], ~objective.marks(shown))
    errors[is_free] = np.sqrt(2 / np.maximum(information.diagonal(), 1e-300))
    errors[0] = min(errors[0], ridge.sigma)
    return errors


class LightCurveIntegral:
    """−2 ln of one dataset's marginal likelihood, as a function of the parameters that gammapy is shown.

    It is the minimum over the light curve, plus Laplace's determinant. As in the estimator, that is taken at the best
    fit of all nuisance parameters for the given λ, so the two have one profile. The smoothness and the quadrature are
    chosen once, when this is made. It changes no `Parameter`.

    Attributes
    ----------
    shown : list of Parameter
        The arguments of the function, with λ first. Their priors are left out.
    best : dict
        Those that are free, at about this dataset's own best fit.
    """

    def __init__(self, model: LikelihoodModel, name: str) -> None:
        self.model = model
        self.name = name
        hidden = set(hidden_parameters(model.temporal))
        self.shown = [parameter for parameter in dict.fromkeys(model.parameters) if parameter not in hidden]
        ridge = _ridge(model, name)
        best = ridge.values(ridge.best, self.shown)
        is_free = ridge.objective.positions(self.shown) >= 0
        self.best = {self.shown[i]: best[i] for i in np.flatnonzero(is_free)}
        self._errors = _errors(ridge, self.shown)

        # The determinant depends on λ and on what is frozen.
        self._deciding = np.append(0, np.flatnonzero(~is_free))
        deciding = [self.shown[i] for i in self._deciding]
        self._frozen = deciding[1:]
        self._fit_all = InnerFit(ridge, deciding, self._errors[self._deciding], _DETERMINANT_TOLERANCE)
        self._fit_light_curve = InnerFit(ridge, self.shown, self._errors, _MINIMUM_TOLERANCE)
        self._determinant = lru_cache(_REMEMBERED)(self._new_determinant)
        self._integrated = lru_cache(_REMEMBERED)(self._integrate)
        self._spectral = [parameter for spectrum in model.signal_spectra for parameter in spectrum.parameters]
        self._best_values = best
        self._supple_range = max(np.log(_SUPPLE_FACTOR), _SUPPLE_ERRORS * self._relative_error_of_amplitude())
        self._reaches = ridge.reaches
        self._warnings: set[str] = set()
        self._lowest = np.inf  # for the next call, in case it fails
        self._lowest = self(best).stat
        self._determinant_at_best = self._determinant(*best[self._deciding]).logarithm

    def _relative_error_of_amplitude(self) -> float:
        free = [parameter for parameter in self._spectral if parameter.name in _AMPLITUDES and parameter in self.best]
        return min((self._errors[self.shown.index(p)] / max(self.best[p], 1e-300) for p in free), default=0.0)

    @property
    def is_outdated(self) -> bool:
        """Whether a parameter was freed since. Freezing one changes nothing, as gammapy's scans do that."""
        has_kinks = self.model.may_move_kinks(rescaled=self.model.common.energy_scale.value != 1)
        return any(not parameter.frozen for parameter in self._frozen) or (has_kinks and not self.model.has_kinks)

    def term(self) -> NumericTerm:
        """For an `Objective` of the shown parameters."""
        return NumericTerm(self.shown, lambda values: self(values).stat, _ERRORS_PER_STEP * self._errors)

    def __call__(self, shown: np.ndarray) -> Integrated:
        if not np.isfinite(shown).all():
            return Integrated(np.nan, {})
        return self._integrated(*shown)

    def _new_determinant(self, *deciding: float) -> _Determinant:
        laplace = self._fit_all.laplace
        if laplace is None:
            return _Determinant(0.0, True)
        objective, fit = self._fit_all(np.array(deciding))
        return _Determinant(laplace(fit.x, damped_information(objective, fit.x)), fit.converged)

    def _integrate(self, *values: float) -> Integrated:
        shown = np.array(values)
        low, high = self._reaches
        if low.lambda_liv <= shown[0] <= high.lambda_liv:
            return self._within_reach(shown)
        reach = low if shown[0] < low.lambda_liv else high
        if self.shown[0].frozen:
            self._warn_once(
                f"its light curve is integrated out for lambda_liv from {low.lambda_liv:.4g} to {high.lambda_liv:.4g}. "
                "Beyond, the statistic is an extrapolation; LIVLimitEstimator scans as far as the likelihood allows."
            )
        stat, light_curve = self._integrated(reach.lambda_liv, *shown[1:])
        return Integrated(stat + reach.rise(shown[0]), light_curve)

    def _warn_once(self, message: str) -> None:
        if message not in self._warnings:
            self._warnings.add(message)
            log.warning(f"'{self.name}': {message}")

    def _within_reach(self, shown: np.ndarray) -> Integrated:
        stiffness = self._stiffness(shown)
        if stiffness == 0:
            return self._fitted(shown)
        self._warn_of_frozen_spectrum(shown)
        # A parabola stands for λ, or a fit would use a wild lag to move expected photons out of the window.
        best_lambda = self._best_values[0]
        stat, light_curve = self._fit_light_curve.without_fit(np.append(best_lambda, shown[1:]))
        stat += self._determinant_at_best + ((shown[0] - best_lambda) / self._errors[0]) ** 2
        if stiffness < 1:
            stat = stiffness * stat + (1 - stiffness) * self._fitted(shown).stat
        return Integrated(stat, light_curve)

    def _warn_of_frozen_spectrum(self, shown: np.ndarray) -> None:
        """A fit leaves the stiff range by itself, unless a frozen parameter keeps it there."""
        moved = [self.shown[i] for i in np.flatnonzero(shown != self._best_values)]
        frozen = [parameter.name for parameter in moved if parameter.frozen and parameter in self._spectral]
        if frozen:
            self._warn_once(
                f"with {', '.join(frozen)} frozen, the spectrum is so far from the best fit's that the "
                "light curve is held, and not integrated out. For an analysis with this spectrum, set the models again."
            )

    def _stiffness(self, shown: np.ndarray) -> float:
        """It rises smoothly from 0 to 1."""
        change = self._fit_light_curve.change_from_best(shown)
        excess = np.hypot(change.level, _SHAPE_WEIGHT * change.shape) - self._supple_range
        share = np.clip(excess / np.log(_STIFFENING_FACTOR), 0, 1)
        return float(share**2 * (3 - 2 * share))

    def _fitted(self, shown: np.ndarray) -> Integrated:
        determinant = self._determinant(*shown[self._deciding])
        objective, fit = self._fit_light_curve(shown)
        # The Newton step that the fit left untaken corrects its value.
        stat = fit.stat + fit.gradient @ fit.step / 2 + determinant.logarithm
        if fit.converged and determinant.converged and np.isfinite(stat):
            return Integrated(stat, objective.fitted(fit.x))

        # Minuit tries wild values, and must be able to step back from them. Elsewhere no number is given.
        is_irrelevant = stat > self._lowest + _IRRELEVANT
        where = ", ".join(f"{p.name} = {x:.4g}" for p, x in zip(self.shown, shown, strict=True) if p in self.best)
        outcome = "may be too high there, far above its minimum" if is_irrelevant else "is NaN there"
        log.warning(f"'{self.name}': the fit of its light curve failed at {where}. The statistic {outcome}.")
        return Integrated(stat if is_irrelevant else np.nan, {})


@runtime_checkable
class IntegratingDataset(Protocol):
    """What `LIVFit` needs of a `LIVDataset` that may integrate out its light curve."""

    @property
    def name(self) -> str: ...

    def light_curve_integral(self) -> LightCurveIntegral | None: ...
