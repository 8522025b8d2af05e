"""From datasets to λ and limits on E_QG."""

import hashlib
import logging
from concurrent.futures import Executor
from typing import Any

import numpy as np
from gammapy.estimators import Estimator
from tqdm.auto import tqdm

from gammapy_liv.datasets.dataset import LIVDataset
from gammapy_liv.errors import LIVInputError, check_size, suggest
from gammapy_liv.estimators.checks import check_result, check_source, quadrature_error
from gammapy_liv.estimators.estimate import WILKS_METHOD, SourceEstimate
from gammapy_liv.estimators.joint import ResampleTask, Select, group_profiler
from gammapy_liv.estimators.profile import WILKS, Profile
from gammapy_liv.estimators.resampling import critical_rises, null_rises
from gammapy_liv.estimators.result import LIVResult, Part
from gammapy_liv.estimators.scan import Profiler, polish, scan
from gammapy_liv.estimators.sources import Source, find_groups, find_sources
from gammapy_liv.estimators.toys import check_seed, run_tasks
from gammapy_liv.fitting.terms import RoughnessTerm
from gammapy_liv.fitting.threads import one_thread
from gammapy_liv.models.linking import as_list, leading_delay, share_lambda
from gammapy_liv.physics.energy import lambda_unit

log = logging.getLogger(__name__)

# The profile is resolved up to the first rise, and searched for further minima up to the second.
DEPTH, SURVEY = 25.0, 60.0
_QUADRATURE_TOLERANCE = 0.01
_INTERVALS = ("auto", "wilks", "calibrated")
Key = tuple[Source, ...]


def calibrated_method(count: int) -> str:
    return f"profile likelihood, calibrated on {count} lag-free resamples"


def _fingerprints(source: Source) -> list[str]:
    """For each run, a digest of its events' energies, which reveals none of them."""
    found = []
    for dataset in source.datasets:
        if isinstance(dataset, LIVDataset):
            parts = [(e.energy, e.count, e.time - e.time[0]) for e in dataset._data.events.by_run(len(dataset._data.runs)) if e.time.size > 3]
            found += [hashlib.sha256(np.float32(part).tobytes()).hexdigest()[:16] for part in parts]
    return found


class LIVLimitEstimator(Estimator):
    """Profiles the likelihood in λ, for each source and for all together, and sets limits on E_QG.

    It links λ across the sources, finds the range by itself, and leaves the models at the joint best fit.

    Parameters
    ----------
    intervals : {"auto", "wilks", "calibrated"}
        How far the profile must rise at an interval's ends. "wilks" takes 1 and 3.84. "calibrated" takes
        the quantiles among lag-free resamples of the data. "auto" calibrates if a spline is fitted.
    systematics : bool
        False holds each nuisance parameter at its best fit, but for each dataset's overall scale.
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
        n_resamples: int = 399,
        seed: int = 0,
        checks: bool = True,
        executor: Executor | None = None,
        progress: bool = False,
    ) -> None:
        if intervals not in _INTERVALS:
            raise LIVInputError(f"Unknown intervals '{intervals}'. {suggest(intervals, _INTERVALS)}")
        check_size("toys", n_resamples, "lower n_resamples")
        if n_resamples < 39:
            raise LIVInputError(f"A 95% interval needs at least 39 resamples; got {n_resamples}.")
        self.intervals, self.systematics, self.n_resamples = intervals, systematics, int(n_resamples)
        self.seed, self.checks, self.executor, self.progress = check_seed(seed), checks, executor, progress

    def run(self, datasets: Any) -> LIVResult:
        """Estimate λ.

        Parameters
        ----------
        datasets : `~gammapy.datasets.Datasets`, list or one dataset
            With their models set.
        """
        datasets = as_list(datasets)
        if len({dataset.name for dataset in datasets}) < len(datasets):
            raise LIVInputError("Two datasets have the same name; give each dataset once, under a name of its own.")
        for dataset in datasets:
            if isinstance(dataset, LIVDataset) and dataset._components().data.n_events == 0:
                raise LIVInputError(f"Dataset '{dataset.name}' has no events; call fake() or to_asimov() on it first.")
        parameter = share_lambda(datasets)
        # Profiles are in s / TeV^n, whatever unit the user gave.
        parameter.quantity = parameter.quantity.to(lambda_unit(leading_delay(datasets).order))
        with one_thread():
            result = self._estimate(datasets, None if self.systematics else self._best_fit_first(datasets))
        result.warnings[:0] = [note for dataset in datasets for note in getattr(dataset, "notes", ())]
        if parameter.prior is not None:
            result.warnings.append("The prior on lambda_liv is left out: these intervals are frequentist.")
        parameter.error = np.nan_to_num(result._sigma)
        for warning in result.warnings:
            log.warning(warning)
        return result

    def _best_fit_first(self, datasets: list[Any]) -> Select:
        LIVLimitEstimator(intervals="wilks", checks=False, executor=self.executor)._estimate(datasets, None)
        return no_nuisance

    def _estimate(self, datasets: list[Any], select: Select) -> LIVResult:
        sources, leader = find_sources(datasets), leading_delay(datasets)
        groups: list[Key] = [tuple(group) for group in find_groups(sources, select)]
        # Groups come first: the joint profile is their sum. A source that is in a group is profiled alone too.
        keys = groups + [(source,) for source in sources if (source,) not in groups]
        profilers, warnings = self._profile(keys, len(groups), select)
        in_joint = [profilers[key] for key in groups]
        resamples: dict[Key, list[Profile]] = {key: [] for key in keys}
        method, rises, joint_rises = WILKS_METHOD, dict.fromkeys(keys, WILKS), WILKS
        if self._calibrates(list(profilers.values()), warnings):
            task = ResampleTask(list(profilers.values()), len(groups))
            drawn = run_tasks(task, self.n_resamples, self.seed, self.executor, label="Resampling" if self.progress else None, batch=8)
            resamples = {key: [profiles[i] for profiles in drawn] for i, key in enumerate(keys)}
            method, rises = calibrated_method(self.n_resamples), {key: critical_rises(null_rises([resamples[key]])) for key in keys}
            joint_rises = critical_rises(null_rises([resamples[key] for key in groups]))
        for members, own in [*(([profilers[key]], rises[key]) for key in keys), (in_joint, joint_rises)]:
            finite = [rise for rise in own if np.isfinite(rise)]
            scan(members, max(DEPTH, 2 * max(finite, default=0)), SURVEY)
            polish(members, finite)

        profiles = {key: profiler.profile.relative() for key, profiler in profilers.items()}
        common = (leader.order, leader.cosmology)
        estimates = {}
        for source in sources:
            place = source.delay._place
            estimates[source.name] = SourceEstimate(
                *common,
                profiles[source,],
                method,
                rises[source,],
                n_events=source.n_events,
                kappa=source.delay.kappa,
                redshift=place.value if place.name == "redshift" else None,
                distance_kpc=float(place.quantity.to_value("kpc")) if place.name == "distance" else None,
                place_is_free=not place.frozen and select is None,
                fingerprints=_fingerprints(source),
            )
        parts = [Part(tuple(source.name for source in key), profiles[key], resamples[key]) for key in groups]
        joint = Profile.sum([part.profile for part in parts]).relative()
        details = {"systematics": select is None, "seed": self.seed}
        result = LIVResult(*common, joint, method, joint_rises, lag_model=leader.lag_model, sources=estimates, parts=parts, details=details)
        for source in sources if self.checks else ():
            warnings += check_source(source, profilers[source,], estimates[source.name])
        result.warnings = check_result(result) + warnings
        for profiler in in_joint:
            profiler.objective.commit(profiler.at(joint.minimum[0]).x)
        return result

    def _profile(self, keys: list[Key], n_groups: int, select: Select) -> tuple[dict[Key, Profiler], list[str]]:
        profilers, warnings = {}, []
        for i, key in enumerate(tqdm(keys, desc="Profiling", unit="source", disable=not self.progress, leave=False)):
            name = " + ".join(source.name for source in key)
            for precision in (1.0, 100.0):
                profilers[key] = profiler = group_profiler(key, select, precision, choose_smoothing=i < n_groups)
                scan([profiler], DEPTH)
                error = quadrature_error(profiler)
                if error <= _QUADRATURE_TOLERANCE:
                    break
            else:
                warnings.append(
                    f"{name}: the integral over true energy is not accurate at these lags, which far exceed the "
                    "template's time scale. Lower the top of energy_range, and do not quote this limit as it is."
                )
        scan([profilers[key] for key in keys[:n_groups]], DEPTH)
        return profilers, warnings

    def _calibrates(self, profilers: list[Profiler], warnings: list[str]) -> bool:
        objectives = [profiler.objective for profiler in profilers]
        learned = any(isinstance(t, RoughnessTerm) and set(t.parameters) & set(o.free_parameters) for o in objectives for t in o.terms)
        if self.intervals == "wilks" or not (learned or self.intervals == "calibrated"):
            if learned:
                warnings.append("A spline is fitted with the lag, and Wilks intervals are then too narrow; calibrate them before quoting a limit.")
            return False
        parameter = objectives[0].free_parameters[profilers[0].index]
        holders = [term for objective in objectives for term in objective.terms if parameter in term.parameters]
        if all(hasattr(term, "data") and np.all(term.data.events.count == 1) for term in holders):
            return True
        if self.intervals == "calibrated":
            raise LIVInputError("Calibrated intervals need real events to resample; use intervals='wilks' for binned or Asimov datasets.")
        warnings.append("Binned and Asimov datasets cannot be resampled, so these are Wilks intervals, which a fitted spline makes too narrow.")
        return False


def no_nuisance(parameter: Any) -> bool:
    """Selects nothing, which leaves λ and each dataset's overall scale."""
    return False
