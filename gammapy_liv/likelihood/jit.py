"""The one way that kernels are compiled."""

from collections.abc import Callable
from typing import Any

import numba

# Reordered sums let loops vectorise; NaN and infinity keep their meaning.
_OPTIONS: dict[str, Any] = {
    "fastmath": {"reassoc", "contract", "arcp", "nsz"},
    "error_model": "numpy",
    "nogil": True,
}


def kernel(function: Callable) -> Callable:
    """Compile on first use, and cache on disk wherever numba finds a folder it may write to."""
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # A read-only install with a read-only home.
        return numba.njit(**_OPTIONS)(function)


def inline(function: Callable) -> Callable:
    """A small function that is compiled into the kernels of its own file."""
    return numba.njit(inline="always", **_OPTIONS)(function)
