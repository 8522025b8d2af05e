"""From independent parts to a joint result. `LIVLimitEstimator` and `combine_results` both end here."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from gammapy_liv.diagnostics.result import add_agreement, check_result
from gammapy_liv.results.conservative import conservative_estimate
from gammapy_liv.results.core import LIVResult
from gammapy_liv.results.inference import Inference
from gammapy_liv.results.intrinsic import IntrinsicLagModel
from gammapy_liv.stats.levels import Level
from gammapy_liv.stats.parts import Part, joint_null, joint_reading
from gammapy_liv.stats.profile import Profile
from gammapy_liv.utils.findings import Finding


def summed(parts: Sequence[Part], seed: int) -> Inference:
    """Return what the parts say of one common λ. It is calibrated if any of them is."""
    profile = Profile.sum([part.profile for part in parts]).relative()
    inference = Inference.of(profile, joint_null(parts, seed), joint_reading(parts))
    return inference.with_stops([end for part in parts for end in part.stops])


class Assembly(NamedTuple):
    """How the sources are joined, if not by their plain sum, and which further levels are reported."""

    intrinsic_lags: IntrinsicLagModel | None
    levels: list[Level]

    def finish(self, result: LIVResult, findings: Iterable[Finding]) -> LIVResult:
        """Add all that follows from the sources' and the parts' curves. The `findings` are those of the fits."""
        if self.intrinsic_lags is None:
            result.conservative = conservative_estimate([part.conservative for part in result.parts], result)
        else:
            result = self.intrinsic_lags.apply(result)
        result.report_levels(self.levels)
        add_agreement(result)
        result.warnings = list(dict.fromkeys([*check_result(result), *result.warnings, *findings]))
        return result
