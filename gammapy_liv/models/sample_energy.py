"""The energy of the photons that a template was fitted to.

Those photons are delayed too. So a template that is fitted at low energy and then frozen is the light curve at their
energy, and a lag that is counted from zero energy would come out too small.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from gammapy.modeling.models import GaussianTemporalModel, GeneralizedGaussianTemporalModel

# The sample's mean energy is kept for these orders, and interpolated for any other.
ORDERS = (0.5, 1.0, 1.5, 2.0, 3.0, 4.0, 6.0)


class _Seen(NamedTuple):
    """A template's values when a dataset last evaluated it, and the energies that a fit to that dataset gives it."""

    values: list[float]
    energies: list[float]


def _terms(template: Any) -> list[Any]:
    """The template itself, or the terms of a sum."""
    if not hasattr(template, "components"):
        return [template]
    return [term for component in template.components for term in _terms(component)]


def _values(template: Any) -> list[float]:
    return [parameter.value for parameter in template.parameters]


def _cannot_slide(term: Any) -> bool:
    if isinstance(term, GaussianTemporalModel | GeneralizedGaussianTemporalModel):
        return term.t_ref.frozen
    parameters = term.parameters
    if "peak" in parameters.names:
        return term.peak.frozen
    return len(parameters) > 0 and all(parameter.frozen for parameter in parameters)


def is_fixed(template: Any) -> bool:
    """Whether the template, or a term of it, is held at its place in time."""
    return any(_cannot_slide(term) for term in _terms(template))


def fitted_energies(template: Any) -> list[float] | None:
    """For each of `ORDERS`. To be evaluated is no fit: the values must have changed since."""
    seen = vars(template).get("_seen")
    if seen is not None and seen.values != _values(template):
        return seen.energies
    return vars(template).get("_sample_energies")


def remember_sample(temporal: Any, mean_energies: Sequence[float]) -> None:
    """Note which sample evaluates a template, in case a fit follows. `temporal` is it, or a delay around it."""
    template = getattr(temporal, "template", temporal)
    if template is not temporal and not (temporal.lambda_liv.frozen and temporal.lambda_liv.value == 0):
        mean_energies = [float(temporal.template_energy.value)] * len(ORDERS)
    for term in _terms(template):
        term._sample_energies = fitted_energies(term)
        term._seen = None if _cannot_slide(term) else _Seen(_values(term), list(mean_energies))


def sample_energy(template: Any, order: float) -> float | None:
    """In TeV, that of the terms that are fixed; None unless they were fitted here, and to one sample."""
    found = [fitted_energies(term) for term in _terms(template) if _cannot_slide(term)]
    if not found or found[0] is None or any(energies != found[0] for energies in found):
        return None
    return float(np.interp(order, ORDERS, found[0]))
