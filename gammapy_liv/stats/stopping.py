"""When further resamples would no longer change a result.

The critical value of all `DEFAULT_RESAMPLES` is an order statistic. Whatever their distribution, the number of
resamples still to come that fall below the j-th lowest of n so far is beta-binomial. That gives two of the values so
far between which the final one lies, and the data's profile turns these into a range for each end of an interval.
"""

from collections.abc import Sequence
from functools import cache, partial

import numpy as np
from scipy.stats import betabinom

from gammapy_liv.stats.intervals import LEVELS
from gammapy_liv.stats.levels import Level
from gammapy_liv.stats.null import NullDistribution, quantile_rank
from gammapy_liv.stats.profile import Profile

DEFAULT_RESAMPLES = 399
# So many still give a 99% interval, and serve any later combination.
FEWEST_RESAMPLES = 199
# Of an interval's width.
LARGEST_MOVE = 0.03
# The chance that the final critical value lies below its predicted range, and likewise above.
_TAIL = 0.025
# With N + 1 a multiple of this, the 95% critical value needs no rounding up.
_BETWEEN_LOOKS = 20
# A p-value may rest on fewer resamples only if so many reach the data's TS. Any below 0.05 so rests on all.
_FEWEST_ABOVE = 20


def is_look(count: int) -> bool:
    """Whether resampling may stop at this number."""
    return count >= FEWEST_RESAMPLES and (count + 1) % _BETWEEN_LOOKS == 0


@cache
def predicted_ranks(size: int, level: float) -> tuple[int, int]:
    """In a sample so far, the ranks that hold the final critical value. 0 and size + 1 stand for no bound."""
    final = quantile_rank(DEFAULT_RESAMPLES, level)
    ranks = np.arange(1, size + 1)
    more_below = betabinom(DEFAULT_RESAMPLES - size, ranks, size + 1 - ranks)
    final_is_lower = more_below.sf(final - ranks)
    final_is_higher = more_below.cdf(final - ranks - 1)
    low = ranks[final_is_lower <= _TAIL].max(initial=0)
    high = ranks[final_is_higher <= _TAIL].min(initial=size + 1)
    return int(low), int(high)


def _predicted(sample: np.ndarray, level: float, upper: bool) -> float:
    low, high = predicted_ranks(sample.size, level)
    bounded = np.concatenate([[0.0], np.sort(sample), [np.inf]])
    return float(bounded[high if upper else low])


def _ends_are_settled(profile: Profile, null: NullDistribution, level: Level) -> bool:
    """An interval that is open, or that may yet open, has no width to judge by."""
    if null.size < level.resamples_needed:
        return False
    curve = null.reading.curve(profile)
    now = null.thresholds(level).interval(curve)
    for upper in (False, True):
        then = null.thresholds(level, partial(_predicted, upper=upper)).interval(curve)
        if not (now.is_closed and then.is_closed):
            return False
        if np.abs(np.subtract(then.closed_ends, now.closed_ends)).max() > LARGEST_MOVE * now.width:
            return False
    return True


def is_settled(profile: Profile, null: NullDistribution, further: Sequence[Level] = ()) -> bool:
    """Whether the resamples so far will do for the p-value, both usual intervals and those at `further` levels."""
    if np.sum(null.ts >= null.reading.curve(profile).delta_stat_at(0.0)) < _FEWEST_ABOVE:
        return False
    return all(_ends_are_settled(profile, null, level) for level in (*map(Level, LEVELS), *further))
