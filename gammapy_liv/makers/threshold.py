"""Whether a photon list's energy threshold moves. With one response for all times, that passes for a lag."""

from itertools import product

import numpy as np
from scipy.stats import binom

_PARTS, _SHARES = (2, 4, 8, 16), (0.05, 0.1, 0.2, 0.4)
# A change of the photon index moves the share of the softest photons by less than this factor.
_SPECTRAL_CHANGE = 3.0
_FALSE_ALARM = 1e-4


def moving_threshold(time: np.ndarray, energy: np.ndarray) -> list[str]:
    """A note if the softest photons all but vanish for a part of the time."""
    order, found = np.argsort(time), []
    for count, share in product(_PARTS, _SHARES):
        limit = np.quantile(energy, share)
        soft = energy < limit
        for part in np.array_split(order, min(count, time.size)):
            chance = binom.cdf(soft[part].sum(), part.size, soft.mean() / _SPECTRAL_CHANGE)
            found.append((chance, limit, time[part[0]], time[part[-1]], soft[part].mean(), soft.mean()))
    chance, limit, start, stop, own, overall = min(found)
    if chance > _FALSE_ALARM:
        return []
    return [
        f"photons below {limit:.3g} TeV are {overall:.0%} of the list, but {own:.1%} from {start:.6g} to {stop:.6g} s. "
        "If the energy threshold moved, as it does with the zenith angle, that biases λ. Start energy_range well "
        "above the highest threshold, or use DL3 runs with their own IRFs."
    ]
