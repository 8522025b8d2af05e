"""The error raised for a user's mistake, and the input checks that every layer shares."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import Any

import astropy.units as u
import numpy as np

# Each is far above real use, and is checked before the memory is spent.
SIZE_LIMITS = {
    "events": 20_000_000,
    "toys": 1_000_000,
    "template knots": 2_000,
    "scan points": 2_000,
}


class LIVInputError(ValueError):
    """A file, an argument or a config value that cannot be used. The message says how to fix it."""


def check_size(what: str, size: float, fix: str) -> None:
    """Refuse a request past its entry in `SIZE_LIMITS`."""
    if not size <= SIZE_LIMITS[what]:
        raise LIVInputError(f"{size:,.0f} {what} are past the limit of {SIZE_LIMITS[what]:,}; {fix}.")


def to_value(value: Any, unit: str, field: str) -> Any:
    """The finite number, or array of numbers, that `value` is in `unit`."""
    try:
        if isinstance(value, list | tuple):
            return np.array([to_value(item, unit, field) for item in value])
        number = u.Quantity(value, dtype=float).to_value(unit)
    except LIVInputError:
        raise
    except (TypeError, ValueError):
        wanted = f"a number with a unit like {unit}, such as '1 {unit}'" if unit else "a plain number"
        raise LIVInputError(f"{field} must be {wanted}; got '{value}'.") from None
    if not np.all(np.isfinite(number)):
        raise LIVInputError(f"{field} must be finite; got '{value}'.")
    return number


def to_positive(value: Any, unit: str, field: str) -> float:
    """As `to_value`, for one number above zero."""
    number = to_value(value, unit, field)
    if np.ndim(number) or number <= 0:
        raise LIVInputError(f"{field} must be one number above zero; got '{value}'.")
    return float(number)


def to_range(value: Any, unit: str, field: str) -> tuple[float, float]:
    """As `to_value`, for a rising pair."""
    pair = to_value(value, unit, field)
    if np.shape(pair) != (2,) or pair[0] >= pair[1]:
        raise LIVInputError(f"{field} must be two values, the lower one first; got {value}.")
    return float(pair[0]), float(pair[1])


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest of `choices`, or lists them all."""
    known = {choice.lower(): choice for choice in choices}
    nearest = get_close_matches(str(word).lower(), known, n=1)
    return f"Did you mean '{known[nearest[0]]}'?" if nearest else f"Choose from: {', '.join(known.values())}."
