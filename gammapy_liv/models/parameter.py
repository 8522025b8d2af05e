"""A gammapy parameter that stock `Fit` handles well."""

from collections.abc import Iterable
from typing import Any

from gammapy.modeling import Parameter
from gammapy.modeling.models import GaussianPrior


class LIVParameter(Parameter):
    """A parameter that Minuit sees as (value − origin) / step, and whose prior counts once.

    gammapy scales a parameter by its value, which strands a lag near zero and cannot resolve seconds
    in an MJD. It also adds a linked parameter's prior once for each model that holds it, so each
    addition here is one part in `n_links`.
    """

    step: float | None = None
    origin = 0.0
    n_links = 1
    value: Any
    unit: Any

    @classmethod
    def adopt(cls, parameter: Parameter) -> "LIVParameter":
        """Convert a parameter in place, which keeps every link and reference to it."""
        if not isinstance(parameter, cls):
            parameter.__class__ = cls
        return parameter

    def _set_frozen(self, frozen: bool) -> None:
        Parameter.frozen.fset(self, frozen)
        # From here on it is the user's choice, which `mark_used` leaves alone.
        self._liv_set_aside = False

    frozen: Any = Parameter.frozen.setter(_set_frozen)

    def update_scale(self, value: float) -> None:
        if self.step is None:
            super().update_scale(value)
        else:
            self._scale = self.step

    def transform(self, value: float, update_scale: bool = False) -> float:
        return super().transform(value - self.origin, update_scale)

    def inverse_transform(self, factor: float) -> float:
        return super().inverse_transform(factor) + self.origin

    def reset_autoscale(self) -> None:
        super().reset_autoscale()
        self.value = self.value

    def autoscale(self) -> None:
        value = self.value
        super().autoscale()
        self._value = value

    @property
    def offset(self) -> float:
        """The value less its origin, without the rounding that the sum of the two has."""
        return self.factor * self.scale if self.origin else self.value

    def set_offset(self, offset: float) -> None:
        if self.origin:
            self.factor = offset / self.scale
        else:
            self.value = offset

    def prior_stat_sum(self) -> float | None:
        return None if self.prior is None else self.prior(self) / self.n_links

    def to_dict(self) -> dict[str, Any]:
        unit, self.unit = self.unit, ""
        try:
            data = super().to_dict()
        finally:
            self.unit = unit
        # The FITS notation that gammapy uses cannot hold every power of TeV.
        return data | {"unit": unit.to_string()}


def get_value(parameter: Parameter) -> float:
    """The number that stands for a parameter in a vector of values."""
    return parameter.offset if isinstance(parameter, LIVParameter) else parameter.value


def set_value(parameter: Parameter, value: float) -> None:
    """The inverse of `get_value`."""
    if isinstance(parameter, LIVParameter):
        parameter.set_offset(value)
    else:
        parameter.value = value


def constrain(parameter: Parameter, error: float) -> None:
    """Free a parameter, within a Gaussian around its present value."""
    parameter.frozen, parameter.prior = False, GaussianPrior(mu=parameter.value, sigma=error)


def set_aside(parameters: Iterable[Parameter]) -> None:
    """Freeze parameters on which no dataset depends so far. They would stall stock `Fit`."""
    for parameter in parameters:
        if not parameter.frozen and not getattr(parameter, "_liv_used", False):
            LIVParameter.adopt(parameter).frozen = True
            parameter._liv_set_aside = True


def mark_used(parameters: Iterable[Parameter]) -> None:
    """A dataset depends on these, so those that `set_aside` froze are free again."""
    for parameter in parameters:
        parameter._liv_used = True
        if getattr(parameter, "_liv_set_aside", False):
            parameter.frozen = False
