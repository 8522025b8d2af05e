"""What can be told from a result alone, and so from a stored one too."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.stats import chi2

from gammapy_liv.diagnostics.verdict import poor_fit_warning, zero_excluded_warning
from gammapy_liv.physics.energy import lambda_unit
from gammapy_liv.results.estimate import Estimate, SourceEstimate
from gammapy_liv.results.joint import JointEstimate
from gammapy_liv.stats.area import Reading
from gammapy_liv.stats.sources import JOINT

_NO_VARIABILITY = (
    "no variability. The source varies too little to constrain a lag, so it has no limit and is in no joint result. "
    "If it should vary, check the cuts and any phases, or give a template that is known from other data."
)


def _check_resamples(name: str, estimate: Estimate) -> list[str]:
    """Their best λ should scatter about zero."""
    null = estimate.inference.null
    if null is None:
        return []
    share_above = np.mean(null.best > 0)
    if abs(share_above - 0.5) <= max(0.25, 2 / np.sqrt(null.size)):  # The second is four standard deviations.
        return []
    return [
        f"{name}: {share_above:.0%} of the lag-free resamples give λ > 0, with the median {np.median(null.best):.3g} "
        f"{lambda_unit(estimate.order)}, so the estimate may be biased by as much. The intervals are wider for it, and "
        "the expected limits lean to that side."
    ]


def _check_gaps(name: str, estimate: Estimate) -> list[str]:
    """Warn of λ that an interval by height holds only because they lie between two of its minima."""
    if estimate.inference.reading is Reading.AREA:
        return []
    profile, critical_value = estimate.profile, estimate.critical_values.at_95
    stretches = pairwise(profile.crossings(critical_value))
    gaps = [(low, high) for low, high in stretches if profile.delta_stat_at((low + high) / 2) > critical_value + 1e-9]
    if not gaps:
        return []
    listed = " and ".join(f"from {low:.3g} to {high:.3g}" for low, high in gaps)
    warning = (
        f"{name}: the 95% interval spans two minima or more. It holds the λ {listed} {lambda_unit(estimate.order)}, "
        "although the profile is above the threshold there."
    )
    if any(low < 0 < high for low, high in gaps):
        warning += " Zero is among them, so the test of no lag rejects a λ that the interval holds."
    return [warning]


def _after_failure(source: SourceEstimate | None) -> str:
    """It names no starting values, since a learned light curve, a table or a preset has none from the user."""
    if source is None:
        return "Run each source alone to find the one that fails."
    if source.details.get("light_curve") == "fixed":
        return "Check that the template lies on the events, free fewer parameters, or try template: auto."
    return "Try a simpler spectrum, fewer uncertainties, or a narrower energy_range or time_range."


def check_profile(name: str, estimate: Estimate, source: SourceEstimate | None = None) -> list[str]:
    """What the numbers alone would hide. `source` is the one that the estimate rests on, if there is only one."""
    if estimate.is_steady:
        return [] if name == JOINT else [f"{name}: {_NO_VARIABILITY}"]
    if estimate.fit_failed:
        return [f"{name}: a fit did not converge, so there is no estimate and no limit. {_after_failure(source)}"]
    if not np.isfinite(estimate.critical_values.at_95):
        return [f"{name}: too many resampled fits failed to calibrate the interval, so there is no limit."]
    unit = lambda_unit(estimate.order)
    profile = estimate.profile
    by_area = estimate.inference.reading is Reading.AREA
    found = []
    ends = zip(("negative", "positive"), estimate.intervals.at_95, strict=True)
    open_sides = [side for side, end in ends if end is None]
    if open_sides:
        why = " Too much of the likelihood's area lies that far out: the data cannot measure a lag that way."
        found.append(
            f"{name}: the 95% interval does not close towards {' or '.join(open_sides)} λ within the range scanned, "
            f"{profile.values[0]:.3g} to {profile.values[-1]:.3g} {unit}, so there is no limit on that side."
            + (why if by_area else "")
        )
    others = sorted(profile.other_minima(estimate.critical_values.at_95 + 3), key=lambda point: point.stat)
    if others:
        listed = ", ".join(f"{point.value:.3g} {unit} (higher by {point.stat:.1f})" for point in others[:3])
        how = "weigh each minimum by its area and its height" if by_area else "span every λ below their threshold"
        found.append(f"{name}: the profile has a second minimum at {listed}. The intervals {how}.")
    found += _check_gaps(name, estimate)
    found += _check_resamples(name, estimate)
    if not profile.converged.all():
        found.append(f"{name}: {np.sum(~profile.converged)} fit(s) outside the 95% interval did not converge.")
    return found


def _check_levels(result: JointEstimate) -> list[str]:
    """An open 95% interval has its own warning."""
    if not result.intervals.at_95.is_closed:
        return []
    labels = [level.label for level in result.levels if not result.inference.interval(level).is_closed]
    return [
        f"The {label} interval is open, because the curve ends or a fit failed before it closes, so it lacks a limit."
        for label in labels
    ]


class _Agreement(NamedTuple):
    p_value: float  # that all parts have one λ
    farthest: str


def _agreement(result: JointEstimate) -> _Agreement | None:
    if len(result.parts) < 2 or result.intervals.best is None or result.has_intrinsic_lags:
        return None
    # At the likelihood's median, the heights would add up to more than the χ² of one common λ.
    best = result.profile.minimum.value if result.inference.reading is Reading.AREA else result.intervals.best
    delta_stats = {}
    for part in result.parts:
        # Calibration says how much each curve overstates its evidence.
        bartlett_factor = max(result.sources[part.names[0]].critical_values.bartlett_factor, 1.0)
        delta_stats[part.label] = part.profile.delta_stat_at(best) / bartlett_factor
    p_value = float(chi2.sf(sum(delta_stats.values()), len(delta_stats) - 1))
    return _Agreement(p_value, max(delta_stats, key=delta_stats.__getitem__))


def add_agreement(result: JointEstimate) -> None:
    """Put the p-value of one λ in all sources into the result's details."""
    agreement = _agreement(result)
    if agreement is not None:
        result.details["agreement_p"] = agreement.p_value


def _check_agreement(result: JointEstimate) -> list[str]:
    agreement = _agreement(result)
    if agreement is None or not agreement.p_value < 0.01:
        return []
    return [
        f"The sources disagree on λ (p = {agreement.p_value:.1g}), most of all {agreement.farthest}. A lag in the "
        "sources themselves, or a poor template, is the likely cause, and the joint limit is then unsafe. "
        "Try intrinsic_lag."
    ]


def _check_conservative(result: JointEstimate) -> list[str]:
    conservative = result.conservative
    if conservative is None or conservative.intervals.at_95.is_closed or not result.intervals.at_95.is_closed:
        return []
    why = "a fit did not converge" if conservative.fit_failed else "its 95% interval is open"
    return [f"The conservative result lacks a limit, because {why}. The main result is not affected."]


def check_result(result: JointEstimate) -> list[str]:
    """Poor fits come first."""
    found = []
    for name, source in result.sources.items():
        found += poor_fit_warning(name, source)
    if result.is_one_source:
        (name,) = result.sources
        found += check_profile(name, result, result.sources[name])
    else:
        found += check_profile(JOINT, result)
        for name, source in result.sources.items():
            found += check_profile(name, source, source)
    return (
        found
        + _check_levels(result)
        + _check_agreement(result)
        + _check_conservative(result)
        + zero_excluded_warning(result)
    )
