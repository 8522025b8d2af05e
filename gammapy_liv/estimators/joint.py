"""The profilers of all sources, and of the groups whose sum is the joint profile."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from gammapy.modeling import Parameter

from gammapy_liv.estimators.profile import Profile
from gammapy_liv.estimators.resampling import Resampler
from gammapy_liv.estimators.scan import Profiler, scan
from gammapy_liv.estimators.smoothing import automatic_penalties, tune
from gammapy_liv.estimators.sources import Source, datasets_of
from gammapy_liv.fitting.newton import TOLERANCE
from gammapy_liv.fitting.objective import Objective, likelihood_term

Select = Callable[[Parameter], bool] | None
# Deep enough to be sure of the lowest minimum; resamples and toys need no more.
SHALLOW = 6.0
LOOSE = 2e-3


def make_profiler(likelihoods: Sequence[Any], parameter: Parameter, select: Select = None, tolerance: float = TOLERANCE, choose_smoothing: bool = True) -> Profiler:
    """A profiler with its first point fitted, and with the smoothing of automatic splines chosen.

    A lag blurs the light curve, so where the data show one, the smoothing is chosen again with it in place.
    """
    objective = Objective(likelihoods, select, parameter)
    if not (choose_smoothing and automatic_penalties(objective)):
        return Profiler(objective, parameter, tolerance)
    index = objective.free_parameters.index(parameter)
    vary, start = np.arange(objective.free.size) != index, None
    for _ in range(3):
        profiler = Profiler(objective, parameter, tolerance, tune(objective, vary, start))
        profile = scan([profiler], SHALLOW)
        if profile.rise_at(profiler.origin) < 16 or None in profile.interval(4.0):
            break
        start = profiler.at(profile.minimum[0]).x
    return profiler


def group_profiler(sources: Sequence[Source], select: Select = None, precision: float = 1.0, **options: Any) -> Profiler:
    likelihoods = [likelihood_term(dataset, precision) for dataset in datasets_of(sources)]
    return make_profiler(likelihoods, sources[0].delay.lambda_liv, select, **options)


class ResampleTask:
    """Draws one lag-free copy of each part, and profiles each and their sum around zero."""

    def __init__(self, profilers: Sequence[Profiler], n_joint: int) -> None:
        """The first `n_joint` profilers add up to the joint profile."""
        self.n_joint, self.parameter = n_joint, profilers[0].objective.free_parameters[profilers[0].index]
        self.resamplers = [Resampler(p.objective, p.index, p.at(p.profile.minimum[0])) for p in profilers]

    def __call__(self, number: int, rng: np.random.Generator) -> list[Profile]:
        profilers = [Profiler(r.draw(rng), self.parameter, LOOSE, r.start) for r in self.resamplers]
        for profiler in profilers:
            scan([profiler], SHALLOW)
        if self.n_joint > 1:
            scan(profilers[: self.n_joint], SHALLOW)
        return [profiler.profile.relative() for profiler in profilers]
