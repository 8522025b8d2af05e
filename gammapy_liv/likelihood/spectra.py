"""Small steps on a spectrum's lattice, which numpy would spend more time calling than doing."""

import numpy as np

from gammapy_liv.likelihood.jit import kernel


@kernel
def proportion(a: np.ndarray, b: np.ndarray) -> float:
    """a / b if that is one number, and else NaN."""
    factor = a[b.size // 2] / b[b.size // 2]
    for i in range(b.size):
        if not abs(a[i] - factor * b[i]) <= 1e-9 * abs(a[i]):
            return np.nan
    return factor


@kernel
def by_energy_scale(flux: np.ndarray, log_flux: np.ndarray, step: float, scale: float) -> np.ndarray:
    """The derivative of s Γ(s E) by s, from its own slope in ln E."""
    out = np.empty(flux.size)
    for i in range(flux.size):
        j = min(max(i, 1), flux.size - 2)
        out[i] = flux[i] * (1 + (log_flux[j + 1] - log_flux[j - 1]) / (2 * step)) / scale
    return out
