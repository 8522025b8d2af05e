"""From datasets to λ and limits on E_QG."""

import logging
from collections.abc import Mapping
from concurrent.futures import Executor
from typing import Any

import numpy as np
from gammapy.estimators import Estimator

from gammapy_liv.datasets.dataset import LIVDataset
from gammapy_liv.errors import LIVInputError, check_size, suggest
from gammapy_liv.estimators.budget import QUADRATURE_METHOD, in_quadrature, make_budget
from gammapy_liv.estimators.calibration import LIVCalibration
from gammapy_liv.estimators.checks import check_result, check_setup, check_source
from gammapy_liv.estimators.estimate import WILKS_METHOD, SourceEstimate, calibrated_method
from gammapy_liv.estimators.fingerprints import check_distinct, fingerprints
from gammapy_liv.estimators.fits import DEPTH, SURVEY, ProfileTask
from gammapy_liv.estimators.intrinsic import check_intrinsic, with_intrinsic_lags
from gammapy_liv.estimators.joint import SHALLOW, Study
from gammapy_liv.estimators.profile import WILKS, Profile
from gammapy_liv.estimators.profiler import Profiler
from gammapy_liv.estimators.resampling import ResampleTask, critical_rises, null_rises
from gammapy_liv.estimators.result import JOINT, LIVResult, Part
from gammapy_liv.estimators.scan import polish, scan
from gammapy_liv.estimators.sources import Source, find_groups, prepare_sources, scales
from gammapy_liv.estimators.toys import check_seed, run_tasks
from gammapy_liv.fitting.objective import Select
from gammapy_liv.fitting.terms import RoughnessTerm
from gammapy_liv.fitting.threads import one_thread
from gammapy_liv.models.linking import as_list, leading_delay

log = logging.getLogger(__name__)

INTERVALS = ("auto", "wilks", "calibrated", "quadrature")
Key = tuple[Source, ...]


def fit_jointly(sources: list[Source]) -> None:
    """Leave the models at the joint best fit."""
    profilers = Study().profilers(sources)
    best = scan(profilers, DEPTH, need=SHALLOW).minimum[0]
    for profiler in profilers:
        profiler.objective.commit(profiler.at(best).x)


class LIVLimitEstimator(Estimator):
    """Profiles the likelihood in λ, for each source and for all together, and sets limits on E_QG.

    It links λ across the sources, finds the range by itself, and leaves the models at the joint best fit.

    Parameters
    ----------
    intervals : {"auto", "wilks", "calibrated", "quadrature"}
        How far the profile must rise at an interval's ends. "wilks" takes 1 and 3.84. "calibrated" takes
        the quantiles among lag-free resamples of the data. "auto" calibrates if a spline is fitted.
        "quadrature" is the paper's formula, which adds the budget's total to the statistical interval.
    systematics : bool
        False holds each nuisance parameter at its best fit, but for each dataset's overall scale.
    budget : bool
        Free each kind of nuisance parameter alone, for the result's `budget`.
    calibration : `LIVCalibration`, optional
        Gives the budget its reconstruction term.
    intrinsic_lag : {None, "common", "population"}
        Allow for lags at the sources: one for each class, or one for each source with a fitted spread.
    source_classes : dict, optional
        Each source's class, by name; None for a source with no lag of its own. By default the sources
        with a redshift are one class, and those with a distance another.
    n_resamples : int
        For calibrated intervals. With 399 the width of the 95% interval is good to about 5%.
    seed : int
        Of the resamples.
    checks : bool
        Test the goodness of fit, and whether the result hangs on one photon or run.
    executor : `~concurrent.futures.Executor`, optional
        Runs the sources and the resamples. The result does not depend on it.
    progress : bool
        Show progress bars.
    """

    tag = "LIVLimitEstimator"

    def __init__(
        self,
        *,
        intervals: str = "auto",
        systematics: bool = True,
        budget: bool = False,
        calibration: LIVCalibration | None = None,
        intrinsic_lag: str | None = None,
        source_classes: Mapping[str, str | None] | None = None,
        n_resamples: int = 399,
        seed: int = 0,
        checks: bool = True,
        executor: Executor | None = None,
        progress: bool = False,
    ) -> None:
        if intervals not in INTERVALS:
            raise LIVInputError(f"Unknown intervals '{intervals}'. {suggest(intervals, INTERVALS)}")
        check_size("toys", n_resamples, "lower n_resamples")
        if n_resamples < 39:
            raise LIVInputError(f"A 95% interval needs at least 39 resamples; got {n_resamples}.")
        check_intrinsic(intrinsic_lag)
        if intervals == "quadrature" and (intrinsic_lag or not systematics):
            raise LIVInputError(
                "Intervals in quadrature need systematics, and no intrinsic_lag; choose other intervals."
            )
        self.intervals, self.systematics, self.n_resamples = intervals, systematics, int(n_resamples)
        self.budget, self.calibration = budget or intervals == "quadrature", calibration
        self.intrinsic_lag, self.source_classes = intrinsic_lag, source_classes
        self.seed, self.checks, self.executor, self.progress = check_seed(seed), checks, executor, progress

    def run(self, datasets: Any) -> LIVResult:
        """Estimate λ.

        Parameters
        ----------
        datasets : `~gammapy.datasets.Datasets`, list or one dataset
            With their models set.
        """
        datasets = as_list(datasets)
        sources = prepare_sources(datasets)
        for dataset in datasets:
            if isinstance(dataset, LIVDataset) and dataset._data.n_events == 0:
                raise LIVInputError(f"Dataset '{dataset.name}' has no events; call fake() or to_asimov() on it first.")
        check_distinct({d.name: fingerprints(d, s.delay._place.value) for s in sources for d in s.datasets})
        if self.calibration is not None:
            self.calibration._check_for(leading_delay(datasets), [source.name for source in sources])
        with one_thread():
            if not self.systematics:
                fit_jointly(sources)
            result, warnings = self._estimate(sources, None if self.systematics else scales(sources))
            if self.budget:
                self._add_budget(result, sources)
        if self.intrinsic_lag:
            result = with_intrinsic_lags(result, self.intrinsic_lag, self.source_classes)
        notes = [note for dataset in datasets for note in getattr(dataset, "notes", ())]
        result.warnings = check_result(result) + result.warnings + warnings + notes
        result.warnings += check_setup(sources)
        parameter = sources[0].delay.lambda_liv
        if parameter.prior is not None:
            result.warnings.append("The prior on lambda_liv is left out: these intervals are frequentist.")
        parameter.error = np.nan_to_num(result._sigma)
        for warning in result.warnings:
            log.warning(warning)
        return result

    def _estimate(self, sources: list[Source], select: Select) -> tuple[LIVResult, list[str]]:
        leader = leading_delay([dataset for source in sources for dataset in source.datasets])
        groups: list[Key] = [tuple(group) for group in find_groups(sources, select)]
        # Groups come first: the joint profile is their sum. A source that is in a group is profiled alone too.
        keys = groups + [(source,) for source in sources if (source,) not in groups]
        executor = self.executor if len(keys) > 1 else None
        fits = run_tasks(ProfileTask(keys, select), len(keys), 0, executor, label=self._label("Profiling"), batch=1)
        profilers = {key: fit.profiler for key, fit in zip(keys, fits, strict=True)}
        warnings = [
            f"{' + '.join(source.name for source in key)}: the integral over true energy is not accurate at these "
            "lags, which far exceed the template's time scale. Lower the top of energy_range, and do not quote this "
            "limit as it is."
            for key, fit in zip(keys, fits, strict=True)
            if not fit.accurate
        ]
        resamples: dict[Key, list[Profile]] = {key: [] for key in keys}
        method, rises, joint_rises = WILKS_METHOD, dict.fromkeys(keys, WILKS), WILKS
        if self._calibrates(list(profilers.values()), warnings):
            task = ResampleTask(list(profilers.values()), len(groups))
            drawn = run_tasks(
                task, self.n_resamples, self.seed, self.executor, label=self._label("Resampling"), batch=8
            )
            resamples = {key: [profiles[i] for profiles in drawn] for i, key in enumerate(keys)}
            method = calibrated_method(self.n_resamples)
            rises = {key: critical_rises(null_rises([resamples[key]])) for key in keys}
            joint_rises = critical_rises(null_rises([resamples[key] for key in groups]))
        in_joint = [profilers[key] for key in groups]
        for members, own in [*(([profilers[key]], rises[key]) for key in keys), (in_joint, joint_rises)]:
            finite = [rise for rise in own if np.isfinite(rise)]
            highest = max(finite, default=WILKS[1])
            scan(members, max(DEPTH, 2 * highest), SURVEY, need=highest + 2)
            polish(members, finite)

        profiles = {key: profiler.profile.relative() for key, profiler in profilers.items()}
        common, estimates = (leader.order, leader.cosmology), {}
        for source in sources:
            alone: Key = (source,)
            estimates[source.name] = SourceEstimate(
                *common, profiles[alone], method, rises[alone], **source.describe(select)
            )
            warnings += check_source(source, profilers[alone], estimates[source.name]) if self.checks else []
        parts = [Part(tuple(source.name for source in key), profiles[key], resamples[key]) for key in groups]
        joint = Profile.sum([part.profile for part in parts]).relative()
        for key, fit in zip(groups, fits, strict=False):
            fit.commit(key, joint.minimum[0])
        details = {"systematics": select is None, "seed": self.seed}
        more: dict[str, Any] = {"lag_model": leader.lag_model, "sources": estimates, "parts": parts, "details": details}
        return LIVResult(*common, joint, method, joint_rises, **more), warnings

    def _label(self, text: str) -> str | None:
        return text if self.progress else None

    def _add_budget(self, result: LIVResult, sources: list[Source]) -> None:
        study, budgets = Study(), {}
        for name, members, estimate in [
            *((s.name, [s], result.sources[s.name]) for s in sources),
            (JOINT, sources, result),
        ]:
            bias = None if self.calibration is None else self.calibration._bias(name, estimate.numbers["best"])
            budgets[name] = make_budget(study, members, estimate.rises, bias)
            if self.intervals == "quadrature":
                estimate.numbers, estimate.method = in_quadrature(budgets[name]), QUADRATURE_METHOD
        result.details["budget"] = budgets

    def _calibrates(self, profilers: list[Profiler], warnings: list[str]) -> bool:
        terms = [(term, profiler) for profiler in profilers for term in profiler.objective.terms]
        learned = any(
            isinstance(t, RoughnessTerm) and set(t.parameters) & set(p.objective.free_parameters) for t, p in terms
        )
        if self.intervals == "wilks" or not (learned or self.intervals == "calibrated"):
            if learned:
                warnings.append(
                    "A spline is fitted with the lag, and Wilks intervals can then be too narrow; calibrate them "
                    "before quoting a limit."
                )
            return False
        holders = [term for term, p in terms if p.objective.free_parameters[p.index] in term.parameters]
        if all(hasattr(term, "data") and term.data.events.are_photons for term in holders):
            return True
        if self.intervals == "calibrated":
            raise LIVInputError(
                "Calibrated intervals need real events to resample; use intervals='wilks' for binned or "
                "Asimov datasets."
            )
        warnings.append(
            "Binned and Asimov datasets cannot be resampled, so these are Wilks intervals, which a fitted spline can "
            "make too narrow."
        )
        return False
