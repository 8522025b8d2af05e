"""The profiles of lag-free resamples, from which `stats.null` calibrates the intervals.

The lag under test is first taken out of the events' times. One resample then takes three steps: draw a spectral
evolution that the data allow (`stats.posterior`), give each time a new energy (`stats.samplers`), and profile the copy
in λ as the data were.
"""

from collections.abc import Sequence

import numpy as np

from gammapy_liv.optimize.marginal import learned_evolutions
from gammapy_liv.optimize.newton import Minimum
from gammapy_liv.stats.intervals import WILKS
from gammapy_liv.stats.posterior import EvolutionPosterior
from gammapy_liv.stats.profile import Profile
from gammapy_liv.stats.profiler import LOOSE, Profiler
from gammapy_liv.stats.samplers import sampler_for
from gammapy_liv.stats.scan import DEPTH, SHALLOW, follow_area, reading_of, scan


def can_resample(profiler: Profiler) -> bool:
    """Whether all that depends on λ is single photons, and neither binned nor Asimov data."""
    objective = profiler.objective
    lambda_liv = objective.free_parameters[profiler.index]
    photons = [term for term in objective.evaluators if not term.data.is_asimov]
    return all(term in photons for term in objective.terms if lambda_liv in term.parameters)


class Resampler:
    """Makes copies of a profiler's data, less the lag of one `fit`. Datasets that carry no delay stay as they are."""

    def __init__(self, profiler: Profiler, fit: Minimum, posterior: EvolutionPosterior | None) -> None:
        self.minimiser = profiler.minimiser
        self.index = profiler.index
        self.is_frugal = profiler.is_frugal
        self.laplace = profiler.laplace
        self.posterior = posterior
        self.start = fit._replace(x=profiler.with_lambda(fit.x, 0.0))
        objective = profiler.objective
        self.samplers = {term: sampler_for(objective.snapshot(term, fit.x)) for term in objective.delayed}

    def draw(self, rng: np.random.Generator) -> Profiler:
        """The profiler of one resample, fitted at λ = 0."""
        original = self.minimiser.objective
        truth = self.start.x if self.posterior is None else self.posterior.draw(self.start.x, rng)
        resampled = {}
        for term, sampler in self.samplers.items():
            true_values = original.snapshot(term, truth).values
            resampled[term] = sampler.draw(rng, true_values, start=original.snapshot(term, self.start.x).values)
        objective = original.with_evaluators(resampled)
        # The resample's zero stands for the λ under test, so a user's bounds on λ do not apply to it.
        objective.lower[self.index] = -np.inf
        objective.upper[self.index] = np.inf
        profiler = Profiler(self.minimiser.on(objective), self.index, LOOSE, self.start, self.laplace)
        profiler.is_frugal = self.is_frugal
        return profiler


def _fits_under_test(profiler: Profiler) -> list[Minimum]:
    """The fits at both ends of the 95% Wilks interval, near which a critical value decides anything.

    The best fit has lined photons up by chance, and its resamples would give critical values a tenth too low.
    It stands in for an end that is open or fails.
    """
    curve = reading_of([profiler]).curve(profiler.profile)
    fits = [None if end is None else profiler.fit_at(end) for end in curve.interval(WILKS.at_95)]
    return [fit if fit and fit.converged else profiler.fit_at(curve.minimum.value) for fit in fits]


def _resamplers(profiler: Profiler) -> list[Resampler]:
    posterior = None
    if profiler.laplace is not None and learned_evolutions(profiler.objective):
        best = profiler.fit_at(profiler.profile.minimum.value)
        posterior = EvolutionPosterior(profiler.objective, profiler.laplace, best)
    resamplers = [Resampler(profiler, fit, posterior) for fit in _fits_under_test(profiler)]
    profiler.rest()
    return resamplers


class ResampleTask:
    """Draws one lag-free copy for each profiler, and returns their profiles.

    Resamples take the two `_fits_under_test` in turn. The first `n_joint` profilers add up to the joint profile,
    so their curves are made long enough for that sum.
    """

    def __init__(self, profilers: Sequence[Profiler], n_joint: int) -> None:
        self.n_joint = n_joint
        self.resamplers = [_resamplers(profiler) for profiler in profilers]

    def __call__(self, number: int, rng: np.random.Generator) -> list[Profile]:
        profilers = []
        for at_both_ends in self.resamplers:
            profiler = at_both_ends[number % 2].draw(rng)
            # A far minimum must be as easy to find as in the data.
            scan([profiler], DEPTH if profiler.is_sparse else SHALLOW, enough=SHALLOW)
            follow_area([profiler], SHALLOW, WILKS.at_95)
            profiler.rest()
            profilers.append(profiler)
        if self.n_joint > 1:
            scan(profilers[: self.n_joint], SHALLOW)
            follow_area(profilers[: self.n_joint], SHALLOW, WILKS.at_95)
        return [profiler.profile.relative() for profiler in profilers]
