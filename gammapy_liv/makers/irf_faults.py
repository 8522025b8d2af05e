"""Faults in producers' IRF tables: holes, and a dispersion that is not stored as a density."""

import copy
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.recfunctions import structured_to_unstructured
from scipy.ndimage import binary_dilation

# NaN beside a bin with this share of its row's peak spoils the row. Farther out it stands for zero.
_CORE = 0.05
# A row's sum or integral counts as 1 within this.
_UNITY = 0.03


class Mended(NamedTuple):
    """An IRF, the energy bins that were filled, and those at the table's ends that hold NaN and stay empty."""

    irf: Any
    filled: np.ndarray
    empty: np.ndarray


def _faulty_rows(column: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For a table at one offset, the energies at which it is not a number, and those at which it is zero."""
    if column.dtype.names:
        broken = ~np.isfinite(structured_to_unstructured(column)).all(axis=1)
        return broken, np.zeros(len(column), bool)
    rows = column.reshape(len(column), -1)
    missing = ~np.isfinite(rows)
    values = np.where(missing, 0.0, rows)
    peak = values.max(axis=1, keepdims=True)
    core = binary_dilation(values > _CORE * peak, np.ones((1, 3), bool))
    zero = peak[:, 0] <= 0
    broken = (missing & core).any(axis=1) | (zero & missing.any(axis=1))
    return broken, zero & ~broken


def _interpolate_rows(column: np.ndarray, holes: np.ndarray, good: np.ndarray) -> None:
    position = np.interp(np.flatnonzero(holes), good, np.arange(good.size))
    below, above = good[np.floor(position).astype(int)], good[np.ceil(position).astype(int)]
    for table in [column[name] for name in column.dtype.names] if column.dtype.names else [column]:
        share = (position % 1).reshape(-1, *[1] * (table.ndim - 1))
        table[holes] = (1 - share) * table[below] + share * table[above]


def fill_holes(irf: Any, offsets: list[int], matters: np.ndarray, extend: bool, zeros: bool) -> Mended:
    """Interpolate in energy across NaN, and if asked across `zeros` between good bins, in these offset bins.

    Only the energy bins that `matters` marks are filled. With `extend`, those beyond the last good bin take its value.
    """
    data, filled, empty = np.array(irf.data), np.zeros(matters.size, bool), np.zeros(matters.size, bool)
    for offset in offsets:
        column = np.moveaxis(data, irf.axes.index("offset"), 0)[offset]
        broken, zero = _faulty_rows(column)
        good = np.flatnonzero(~broken & ~zero)
        if not column.dtype.names:
            np.nan_to_num(column, copy=False, posinf=0.0, neginf=0.0)
        inner = np.zeros(matters.size, bool)
        if good.size:
            inner[good[0] : good[-1]] = True
        holes = matters & (broken | (zero & zeros)) & (inner | (extend and good.size > 0))
        if holes.any():
            _interpolate_rows(column, holes, good)
        filled |= holes
        empty |= broken & ~holes & ~inner
    mended = copy.copy(irf)
    mended.data = data
    return Mended(mended, filled, empty)


def dispersion_density(edisp: Any, notes: list[str]) -> np.ndarray:
    """The table as densities in migra, up to a factor for each row. Some producers store each bin's probability."""
    data = np.maximum(np.nan_to_num(np.asarray(edisp.data, float), posinf=0), 0)
    width = np.diff(edisp.axes["migra"].edges.value)[:, np.newaxis]
    if np.ptp(width) < 0.01 * width.max() or not data.any():
        return data
    sums, integrals = data.sum(axis=1), (data * width).sum(axis=1)
    as_sums, as_density = (np.mean(np.abs(total[sums > 0] - 1) < _UNITY) for total in (sums, integrals))
    if max(as_sums, as_density) < 0.1:
        notes.append(
            "the energy dispersion has uneven migra bins, and its rows neither integrate nor sum to 1. It is read as "
            "a density, as GADF defines it; check that with its producer."
        )
    elif as_sums > as_density:
        notes.append("the energy dispersion holds each bin's probability, and was converted to a density.")
        return data / width
    return data
