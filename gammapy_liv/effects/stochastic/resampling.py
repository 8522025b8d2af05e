"""Resamples with a known blur: the data's energies, at times drawn from the light curve that was fitted at that λ_s."""

import hashlib
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gammapy_liv.effects.stochastic.profile import BlurFit, BlurFitter, BlurProfiler
from gammapy_liv.inference.resampling.driver import rounded_bytes
from gammapy_liv.inference.resampling.posterior import EvolutionPosterior
from gammapy_liv.stats.profile import Profile

# Times are drawn evenly within each of this many slices of a piece of the spline.
_SLICES = 6
# Beside its lowest point, no step of a resample's profile is larger. That point is then within 0.25 of the minimum.
_LARGEST_STEP = 2.0


def _slices(intervals: np.ndarray, breaks: np.ndarray) -> np.ndarray:
    """The good time in (start, stop) rows, none of which is more than a slice of a piece."""
    fine = np.interp(np.arange(_SLICES * breaks.size) / _SLICES, np.arange(breaks.size), breaks)
    cuts = np.union1d(intervals.ravel(), fine)
    is_good_time = np.searchsorted(intervals.ravel(), (cuts[1:] + cuts[:-1]) / 2) % 2 == 1
    return np.column_stack([cuts[:-1], cuts[1:]])[is_good_time]


class BlurSampler:
    """Draws one source's times from its `fit` at this λ_s, each set with a spectral evolution that the data allow."""

    def __init__(self, fitter: BlurFitter, fit: BlurFit, blur: float) -> None:
        self.fitter = fitter
        self.fit = fit
        term = fitter.term
        fitter.use(fit.smoothness)
        assert fitter.laplace is not None
        self._posterior = EvolutionPosterior(fitter.objective, fitter.laplace, fit.minimum)
        of_cells = [_slices(intervals, term.basis.pieces.start) for intervals in term.photons.intervals]
        sizes = [len(own) for own in of_cells]
        self._cell = np.repeat(np.arange(len(of_cells)), sizes)
        self._last_slice = np.cumsum(sizes) - 1
        self._start, stop = np.concatenate(of_cells).T
        self._length = stop - self._start
        self._basis = term.basis.at(blur, self._cell, self._start + self._length / 2)

    def _slice_for(self, weight: np.ndarray, chance: np.ndarray) -> np.ndarray:
        """For each event, one of its cell's slices, by their weights."""
        cell = self.fitter.term.photons.cell
        # Each cell adds 1, so that one search serves all.
        cumulative = np.cumsum(weight / np.bincount(self._cell, weight)[self._cell])
        first_slice = np.append(0, self._last_slice[:-1] + 1)
        return np.clip(np.searchsorted(cumulative, cell + chance), first_slice[cell], self._last_slice[cell])

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        term = self.fitter.term
        truth = self.fitter.objective.values_of(term, self._posterior.draw(self.fit.minimum.x, rng))
        rate = self._basis.row_sums(self._basis.parts(term.levels(truth)))
        of_origin, of_slice, within_slice = rng.random((3, term.time.size))
        from_source = self._slice_for(rate * self._length, of_slice)
        from_background = self._slice_for(self._length, of_slice)
        chosen = np.where(of_origin < term.photons.probability, from_source, from_background)
        return self._start[chosen] + within_slice * self._length[chosen]


class BlurResampleTask:
    """Draws all sources with the true λ_s `blur`, and returns their joint profile.

    The profile's first points are about `scale`, and it goes on until it has risen by `depth`.
    """

    def __init__(self, data: BlurProfiler, blur: float, scale: float, depth: float) -> None:
        self.blur = blur
        # At a higher order the photons' blurs lie farther apart, and each can make a minimum of its own.
        n_quarters = max(round(2 * data.fitters[0].term.photons.order - 1), 1)
        self.first_points = [0.0, *(scale / 4**k for k in range(n_quarters, 0, -1)), scale / 2, scale]
        self.depth = depth
        self.truth = data.add(blur)
        self.samplers: Sequence[BlurSampler] = [
            BlurSampler(fitter, fit, blur) for fitter, fit in zip(data.fitters, self.truth, strict=True)
        ]

    def digests(self) -> list[str]:
        digest = hashlib.sha256(rounded_bytes([self.blur, self.depth, *self.first_points]))
        for photons in (each.fitter.term.photons for each in self.samplers):
            digest.update(photons.time.tobytes() + np.concatenate(photons.intervals).tobytes())
            digest.update(rounded_bytes(photons.probability) + rounded_bytes(photons.width[photons.cell]))
        return [digest.hexdigest()]

    def __call__(self, number: int, rng: np.random.Generator) -> list[Profile]:
        profiler = BlurProfiler([each.fitter.with_times(each.draw(rng)) for each in self.samplers], self.truth)
        for blur in sorted(self.first_points, key=lambda value: abs(value - self.blur)):
            profiler.add(blur)
        profiler.extend(self.depth)
        profiler.refine(within=0.0, step=_LARGEST_STEP)
        failed = replace(Profile.level(0.0, self.first_points[-1]), converged=np.zeros(2, bool))
        return [profiler.profile or failed]
