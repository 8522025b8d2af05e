"""A gammapy spectral model as a function from parameter values to a table with derivatives."""

import operator
from typing import Any

import astropy.units as u
import numpy as np
from gammapy.modeling.models import (
    CompoundSpectralModel,
    ExpCutoffPowerLawSpectralModel,
    LogParabolaSpectralModel,
    PowerLawSpectralModel,
    SpectralModel,
)

FLUX_UNIT = u.Unit("cm-2 s-1 TeV-1")
_UNITS = {"amplitude": FLUX_UNIT, "reference": u.TeV, "lambda_": u.TeV**-1}


def _power_law(energy: np.ndarray, index: float, amplitude: float, reference: float) -> tuple[np.ndarray, list]:
    log = np.log(energy / reference)
    shape = np.exp(-index * log)
    flux = amplitude * shape
    return flux, [-log * flux, shape, index / reference * flux]


def _log_parabola(
    energy: np.ndarray, amplitude: float, reference: float, alpha: float, beta: float
) -> tuple[np.ndarray, list]:
    log = np.log(energy / reference)
    shape = np.exp(-(alpha + beta * log) * log)
    flux = amplitude * shape
    return flux, [shape, (alpha + 2 * beta * log) / reference * flux, -log * flux, -log * log * flux]


def _cut_off(
    energy: np.ndarray, index: float, amplitude: float, reference: float, lambda_: float, alpha: float
) -> tuple[np.ndarray, list]:
    flux, derivatives = _power_law(energy, index, amplitude, reference)
    x = energy * lambda_
    cut = np.exp(-(x**alpha))
    by_rate, by_alpha = -alpha * energy * x ** (alpha - 1), -(x**alpha) * np.log(np.maximum(np.abs(x), 1e-300))
    return flux * cut, [d * cut for d in (*derivatives, flux * by_rate, flux * by_alpha)]


# These skip gammapy's unit handling, which costs more than the whole likelihood.
_CLOSED_FORMS: dict[type, Any] = {
    PowerLawSpectralModel: _power_law,
    LogParabolaSpectralModel: _log_parabola,
    ExpCutoffPowerLawSpectralModel: _cut_off,
}


class Spectrum:
    """Calling it with energies (TeV) and values gives the flux and its derivative by each parameter.

    A model with no closed form here is differentiated by central differences, in its free parameters.
    """

    def __init__(self, model: SpectralModel) -> None:
        self.model, self.parameters = model, list(model.parameters)
        self.parts: list[Spectrum] = []
        if type(model) is CompoundSpectralModel and model.operator in (operator.mul, operator.add):
            self.parts = [Spectrum(model.model1), Spectrum(model.model2)]
        self.formula = _CLOSED_FORMS.get(type(model))
        if self.formula:
            self.to_standard = np.array([p.unit.to(_UNITS.get(p.name, "")) for p in self.parameters])
        self._last: tuple[Any, Any] = (None, None)

    def __call__(self, energy: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        key = (energy[0], energy[-1], energy.size, values.tobytes())
        if key != self._last[0]:
            with np.errstate(all="ignore"):
                self._last = (key, self._compute(energy, values))
        return self._last[1]

    def flux(self, energy: np.ndarray) -> np.ndarray:
        """At the model's current parameters, with no derivatives."""
        values = np.array([p.value for p in self.parameters])
        return self._compute(energy, values)[0] if self.formula else self._call(energy, values)

    def _compute(self, energy: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if self.formula:
            flux, derivatives = self.formula(energy, *(values * self.to_standard))
            return flux, np.array(derivatives) * self.to_standard[:, np.newaxis]
        if self.parts:
            split = len(self.parts[0].parameters)
            (a, by_a), (b, by_b) = self.parts[0](energy, values[:split]), self.parts[1](energy, values[split:])
            if self.model.operator is operator.add:
                return a + b, np.concatenate([by_a, by_b])
            return a * b, np.concatenate([by_a * b, by_b * a])
        jacobian = np.zeros((values.size, energy.size))
        for i, parameter in enumerate(self.parameters):
            if not parameter.frozen:
                step = np.zeros(values.size)
                step[i] = 1e-6 * (abs(values[i]) or parameter.error or parameter.scale)
                jacobian[i] = (self._call(energy, values + step) - self._call(energy, values - step)) / (2 * step[i])
        return self._call(energy, values), jacobian

    def _call(self, energy: np.ndarray, values: np.ndarray) -> np.ndarray:
        kept = [p.value for p in self.parameters]
        try:
            for parameter, value in zip(self.parameters, values, strict=True):
                parameter.value = value
            flux = u.Quantity(self.model(energy * u.TeV))
        finally:
            for parameter, value in zip(self.parameters, kept, strict=True):
                parameter.value = value
        return flux.to_value(FLUX_UNIT if flux.unit.is_equivalent(FLUX_UNIT) else "") * np.ones(energy.size)

    def may_move_kinks(self, rescaled: bool) -> bool:
        """Whether a part with no closed form, such as a table or a broken power law, can change in a fit."""
        if self.formula or self.parts:
            return any(part.may_move_kinks(rescaled) for part in self.parts)
        return rescaled or not all(p.frozen for p in self.parameters)

    def fixed_factor(self, energy: np.ndarray) -> np.ndarray:
        """The product of the frozen factors with no closed form, such as EBL absorption."""
        if self.parts and self.model.operator is operator.mul:
            return self.parts[0].fixed_factor(energy) * self.parts[1].fixed_factor(energy)
        if self.formula or self.parts or not all(p.frozen for p in self.parameters):
            return np.ones(energy.size)
        return self(energy, np.array([p.value for p in self.parameters]))[0]
