"""The energy of the photons that a template was fitted to.

Those photons are delayed too. So a template that is fitted at low energy and then frozen is the light curve at their
energy, and a lag that is counted from zero energy would come out too small.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

# The sample's mean energy is kept for these orders, and interpolated for any other.
_ORDERS = (0.5, 1.0, 1.5, 2.0, 3.0, 4.0, 6.0)


def is_fixed(template: Any) -> bool:
    """Whether no fit can move the template in time."""
    return all(parameter.frozen for parameter in template.parameters)


def remember_sample(temporal: Any, mean_energy: Callable[[float], float]) -> None:
    """Note on a template that is being fitted at which energy it stands. `temporal` is it, or a delay around it."""
    template = getattr(temporal, "template", temporal)
    if is_fixed(template):
        return
    if template is temporal or (temporal.lambda_liv.frozen and temporal.lambda_liv.value == 0):
        template._sample_energies = [mean_energy(order) for order in _ORDERS]
    else:
        template._sample_energies = [float(temporal.template_energy.value)] * len(_ORDERS)


def sample_energy(template: Any, order: float) -> float | None:
    """In TeV; None for a template that was never fitted here."""
    energies = vars(template).get("_sample_energies")
    return None if energies is None else float(np.interp(order, _ORDERS, energies))
