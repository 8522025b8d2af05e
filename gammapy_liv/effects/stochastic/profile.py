"""The profile likelihood of λ_s, the size of a blur, with each source's light curve integrated out."""

from collections.abc import Sequence
from itertools import pairwise
from math import isfinite
from typing import NamedTuple, Self

import numpy as np
from scipy.interpolate import PchipInterpolator

from gammapy_liv.effects.stochastic.likelihood import BlurTerm
from gammapy_liv.optimize.marginal import LaplaceCorrection, Smoothness, tune
from gammapy_liv.optimize.newton import Minimum, NewtonMinimiser, damped_information
from gammapy_liv.optimize.objective import Objective
from gammapy_liv.stats.profile import Profile

# Of each fit, in −2 ln L.
_DATA_TOLERANCE = 1e-3
_RESAMPLE_TOLERANCE = 2e-2
# Neighbouring points of a profile come no closer than this ratio.
_FINEST_RATIO = 1.02
# The least blur that is tried, for the most energetic photons, as a share of the closest knots' spacing.
_LEAST_WIDTH = 0.1


class BlurFit(NamedTuple):
    """One source at one λ_s."""

    minimum: Minimum
    stat: float  # −2 ln of the marginal likelihood
    smoothness: Smoothness | None  # None if it could not be fitted


class BlurFitter:
    """Fits one source at fixed λ_s."""

    def __init__(self, term: BlurTerm, tolerance: float = _DATA_TOLERANCE) -> None:
        self.term = term
        self.objective = Objective([term], scanned=term.blur)
        self._minimiser = NewtonMinimiser(self.objective)
        self._tolerance = tolerance
        self._is_nuisance = ~self.objective.marks([term.blur])
        self.laplace: LaplaceCorrection | None = None

    def with_times(self, time: np.ndarray) -> Self:
        """For a resample."""
        return type(self)(self.term.with_times(time), _RESAMPLE_TOLERANCE)

    @property
    def blur_range(self) -> tuple[float, float]:
        """From a λ_s that no photon feels to one that spreads all over the whole of the data."""
        photons = self.term.photons
        least = _LEAST_WIDTH * self.term.basis.pieces.width.min() / photons.width.max()
        return float(least), float(np.ptp(photons.span) / photons.width.min())

    def use(self, smoothness: Smoothness | None) -> None:
        """Average over this smoothness from now on."""
        if smoothness is not None and (self.laplace is None or self.laplace.smoothness is not smoothness):
            self.laplace = LaplaceCorrection(self.objective, smoothness)

    def tuned(self, blur: float, near: BlurFit | None = None) -> BlurFit:
        """At this λ_s, with the average over the smoothness centred there."""
        minimum, smoothness = tune(self._minimiser, self._is_nuisance, self._start(blur, near))
        self.use(smoothness)
        return self._marginal(self._minimiser.minimise(minimum.x, self._is_nuisance, None, self._tolerance))

    def fit(self, blur: float, near: BlurFit) -> BlurFit:
        """At this λ_s, with the smoothness of the fit `near`."""
        x = self._start(blur, near)
        return self._marginal(self._minimiser.minimise(x, self._is_nuisance, None, self._tolerance))

    def _start(self, blur: float, near: BlurFit | None) -> np.ndarray:
        if near is None:
            return np.where(self._is_nuisance, self.objective.start, blur)
        self.use(near.smoothness)
        return np.where(self._is_nuisance, near.minimum.x, blur)

    def _marginal(self, minimum: Minimum) -> BlurFit:
        if self.laplace is None:
            return BlurFit(minimum, np.inf, None)
        correction = self.laplace(minimum.x, damped_information(self.objective, minimum.x))
        return BlurFit(minimum, minimum.stat + correction, self.laplace.smoothness)


def monotone_profile(values: np.ndarray, stat: np.ndarray, converged: np.ndarray | None = None) -> Profile:
    """Join points from λ_s = 0 upwards by monotone cubics, which make no minimum of their own."""
    slope = PchipInterpolator(values, stat)(values, 1)
    slope[0] = 0.0  # The likelihood depends on the variance, λ_s².
    return Profile(values, stat, slope, np.ones(values.size, bool) if converged is None else converged)


def _total(fits: Sequence[BlurFit]) -> float:
    """Infinite if one of them could not be evaluated."""
    total = sum(fit.stat for fit in fits)
    return total if isfinite(total) else np.inf


class BlurProfiler:
    """The fits of all sources at each λ_s so far. Each starts from the nearest, and the first from `start`."""

    def __init__(self, fitters: Sequence[BlurFitter], start: Sequence[BlurFit]) -> None:
        self.fitters = fitters
        self.fits: dict[float, list[BlurFit]] = {}
        self._start = start
        ranges = [fitter.blur_range for fitter in fitters]
        self.least = min(least for least, _ in ranges)
        self.most = max(most for _, most in ranges)

    def _fit_from(self, blur: float, near: Sequence[BlurFit]) -> list[BlurFit]:
        return [fitter.fit(blur, own) for fitter, own in zip(self.fitters, near, strict=True)]

    def add(self, blur: float) -> list[BlurFit]:
        """The fits at this λ_s, which becomes a point."""
        if blur not in self.fits:
            nearest = min(self.fits, key=lambda value: abs(value - blur), default=None)
            self.fits[blur] = self._fit_from(blur, self._start if nearest is None else self.fits[nearest])
        return self.fits[blur]

    def _rises(self) -> dict[float, float]:
        """Each point's height above the lowest, by rising λ_s."""
        stat = {blur: _total(self.fits[blur]) for blur in sorted(self.fits)}
        lowest = min(stat.values())
        return {blur: value - lowest if value > lowest else 0.0 for blur, value in stat.items()}

    def extend(self, depth: float) -> None:
        """Double λ_s until the profile has risen by `depth`, or nothing is left to blur."""
        while (last := max(self.fits)) < self.most and self._rises()[last] < depth:
            self.add(max(2 * last, self.least))

    def retune(self, rise: float) -> None:
        """Choose the smoothness again where the profile leaves this `rise` for good, and refit all points with it.

        The smoothness that suits no blur would hold the sharper light curve of a large one against it. Each point
        keeps the better of its two fits.
        """
        last_below = max(blur for blur, own in self._rises().items() if own <= rise)
        above = sorted(blur for blur in self.fits if blur > last_below) or [last_below]
        below = sorted((blur for blur in self.fits if blur < above[0]), reverse=True)
        tuned = [fitter.tuned(above[0], own) for fitter, own in zip(self.fitters, self.fits[above[0]], strict=True)]
        for side in (above, below):
            near = tuned
            for blur in side:
                near = self._fit_from(blur, near)
                pairs = zip(self.fits[blur], near, strict=True)
                self.fits[blur] = [min(pair, key=lambda fit: (not fit.minimum.converged, fit.stat)) for pair in pairs]

    def refine(self, within: float, step: float) -> None:
        """Add points until none that is `within` the lowest differs from a neighbour by more than `step`."""
        while True:
            rises = self._rises()
            between = [
                float(np.sqrt(low * high)) if low else high / 2
                for low, high in pairwise(rises)
                if min(rises[low], rises[high]) <= within
                and abs(rises[high] - rises[low]) > step
                and high > max(_FINEST_RATIO * low, self.least / 100)
            ]
            if not between:
                return
            for blur in between:
                self.add(blur)

    @property
    def profile(self) -> Profile | None:
        """None if a point cannot be evaluated."""
        rises = self._rises()
        values = np.array(list(rises))
        stat = np.array(list(rises.values()))
        if values.size < 2 or not all(np.isfinite(_total(fits)) for fits in self.fits.values()):
            return None
        converged = np.array([all(fit.minimum.converged for fit in self.fits[blur]) for blur in rises])
        return monotone_profile(values, stat, converged)
