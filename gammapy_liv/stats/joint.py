"""The profiles of all sources, each alone and together, with the critical values that make intervals of them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gammapy_liv.models.linking import unique_models
from gammapy_liv.optimize.objective import Selection
from gammapy_liv.stats.area import Reading
from gammapy_liv.stats.cache import ProfileCache
from gammapy_liv.stats.covariance import set_errors
from gammapy_liv.stats.groups import MAIN, GroupFit, ProfileSettings, ProfileTask
from gammapy_liv.stats.intervals import WILKS, CriticalValues, Intervals
from gammapy_liv.stats.levels import Level
from gammapy_liv.stats.null import NullDistribution
from gammapy_liv.stats.profile import Profile
from gammapy_liv.stats.profiler import Profiler
from gammapy_liv.stats.resampling import ResampleTask, can_resample
from gammapy_liv.stats.saved_resamples import Record, RecordedTask, from_record, open_checkpoint
from gammapy_liv.stats.scan import DEPTH, SHALLOW, follow_area, polish, reading_of, scan
from gammapy_liv.stats.sources import Group, Source, datasets_of, find_groups
from gammapy_liv.stats.stopping import DEFAULT_RESAMPLES, is_look, is_settled
from gammapy_liv.utils.parallel import Workers
from gammapy_liv.utils.types import PathLike


def fit_jointly(sources: Sequence[Source]) -> None:
    """Leave the models at the joint best fit, with every nuisance parameter free."""
    profilers = ProfileCache().profilers(sources)
    best = scan(profilers, DEPTH, enough=SHALLOW).minimum.value
    for profiler in profilers:
        profiler.objective.commit(profiler.fit_at(best).x)


@dataclass(eq=False)
class SummedFit:
    """The fits of one group of sources, or of several whose profiles add up."""

    fits: list[GroupFit]
    critical_values: CriticalValues = WILKS
    null: NullDistribution | None = None  # if the critical values are calibrated

    @property
    def profilers(self) -> list[Profiler]:
        return [fit.profiler for fit in self.fits]

    @property
    def reading(self) -> Reading:
        return reading_of(self.profilers)

    def profile(self) -> Profile:
        """With its minimum at zero."""
        each = [profiler.profile.relative() for profiler in self.profilers]
        return each[0] if len(each) == 1 else Profile.sum(each).relative()

    def calibrate(self, null: NullDistribution) -> None:
        self.null = null
        self.critical_values = null.critical_values

    def complete(self, settings: ProfileSettings) -> None:
        """Scan far enough for intervals at the critical values, and fit at their ends."""
        finite = [value for value in self.critical_values if np.isfinite(value)]
        highest = max(finite, default=WILKS.at_95)
        depth = max(settings.depth, 2 * highest)
        scan(self.profilers, depth, settings.survey, enough=highest + 2)
        follow_area(self.profilers, depth, highest)
        polish(self.profilers, finite, self.reading)

    def intervals(self) -> Intervals:
        profile = self.profile()
        intervals = Intervals.of(profile, self.critical_values, self.reading)
        stops = [end for profiler in self.profilers for end in profiler.stopped_at]
        # Where a scan had to stop within the 68% interval, the real minimum may lie beyond.
        if any(profile.delta_stat_at(end) <= self.critical_values.at_68 for end in stops):
            return intervals._replace(best=None)
        return intervals


def profile_groups(
    groups: Sequence[Group], selection: Selection, settings: ProfileSettings, workers: Workers, label: str
) -> list[GroupFit]:
    if len(groups) == 1:
        workers = workers._replace(executor=None)
    return workers.run(ProfileTask(groups, selection, settings), len(groups), seed=0, label=label, batch=1)


class _Resamples:
    """Those of each fit so far. The first `n_joint` fits add up to the joint one."""

    def __init__(self, readings: Sequence[Reading], n_joint: int) -> None:
        self.readings = [*readings, Reading.of_sum(readings[:n_joint])]
        self.each: list[list[Profile]] = [[] for _ in readings]
        self.total: list[Profile] = []
        self.n_joint = n_joint

    def nulls(self, records: list[Record]) -> list[NullDistribution]:
        """Of each fit, and last the joint one. The `records` must begin with those of the call before."""
        for record in records[len(self.total) :]:
            profiles = from_record(record)
            for own, profile in zip(self.each, profiles, strict=True):
                own.append(profile)
            # A joint resample is the sum of one profile from each group. Their heights at zero would not add up.
            self.total.append(Profile.sum(profiles[: self.n_joint]))
        pairs = zip((*self.each, self.total), self.readings, strict=True)
        return [NullDistribution(list(profiles), reading) for profiles, reading in pairs]


class JointFit:
    """Profiles the sources when it is made. `calibrate` may follow, and `complete` must.

    Attributes
    ----------
    groups : list of Group
        The independent terms of the joint profile.
    each : dict
        The fit of each group, and of each source alone as a group of one.
    total : SummedFit
        Of all groups.
    """

    def __init__(self, sources: Sequence[Source], selection: Selection, workers: Workers) -> None:
        self.sources = sources
        self.workers = workers
        self.groups = find_groups(sources, selection)
        alone = [(source,) for source in sources if (source,) not in self.groups]
        self._fits = profile_groups(self.groups + alone, selection, MAIN, workers, "Profiling")
        self.each = {group: SummedFit([fit]) for group, fit in zip(self.groups + alone, self._fits, strict=True)}
        self.total = SummedFit(self._fits[: len(self.groups)])

    @property
    def learns_a_light_curve(self) -> bool:
        return reading_of(fit.profiler for fit in self._fits) is Reading.AREA

    @property
    def can_resample(self) -> bool:
        return all(can_resample(fit.profiler) for fit in self._fits)

    def calibrate(
        self, n_resamples: int | None, seed: int, levels: Sequence[Level] = (), checkpoints: PathLike | None = None
    ) -> None:
        """Take the critical values from lag-free resamples, in place of Wilks' theorem.

        Without `n_resamples` they stop once all intervals are settled, at the further `levels` too.
        They are saved in the folder `checkpoints`.
        """
        count = n_resamples or DEFAULT_RESAMPLES
        for level in levels:
            level.check_resamples(count)
        profilers = [fit.profiler for fit in self._fits]
        task = RecordedTask(ResampleTask(profilers, n_joint=len(self.groups)))
        checkpoint = None if checkpoints is None else open_checkpoint(checkpoints, profilers, task, seed)
        fits = [*self.each.values(), self.total]
        resamples = _Resamples([fit.reading for fit in self.each.values()], len(self.groups))

        def are_settled(records: list[Record]) -> bool:
            if n_resamples is not None or not is_look(len(records)):
                return False
            pairs = zip(fits, resamples.nulls(records), strict=True)
            return all(is_settled(fit.profile(), null, levels) for fit, null in pairs)

        label = "Resampling" if n_resamples else "Resampling, at most"
        records = self.workers.run(task, count, seed, label, checkpoint=checkpoint, enough=are_settled)
        for fit, null in zip(fits, resamples.nulls(records), strict=True):
            fit.calibrate(null)

    def complete(self) -> None:
        """Make every profile ready to be read."""
        for fit in (*self.each.values(), self.total):
            fit.complete(MAIN)

    def commit(self) -> None:
        """Leave the models at the joint best fit, with their errors."""
        # Also by area, since the median can lie between two minima, where the models fit poorly.
        best = self.total.profile().minimum.value
        curvatures = [fit.commit(group, best) for group, fit in zip(self.groups, self.total.fits, strict=True)]
        models = unique_models(datasets_of(self.sources))
        set_errors(models, curvatures, self.sources[0].delay.lambda_liv, self.total.intervals().sigma)
