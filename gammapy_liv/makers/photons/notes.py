"""Warnings about photons that can be read but may not be what the user meant."""

import numpy as np

from gammapy_liv.makers.photons.fields import Field
from gammapy_liv.makers.photons.sheet import Sheet


def note_duplicates(sheet: Sheet, rows: np.ndarray, values: list[np.ndarray]) -> None:
    """Report the `rows` that repeat an earlier one in all of `values`."""
    if not rows.size:
        return
    # Sorting on one column first leaves few rows for the slow sort on all of them.
    order = np.argsort(values[0])
    tied = np.diff(values[0][order]) == 0
    suspects = np.sort(order[np.r_[tied, False] | np.r_[False, tied]])
    suspects = suspects[np.lexsort([column[suspects] for column in values])]
    same = np.all([np.diff(column[suspects]) == 0 for column in values], axis=0)
    if same.any():
        repeats, originals = rows[suspects[1:][same]], rows[suspects[:-1][same]]
        order = np.argsort(repeats)
        sheet.note(
            f"duplicated photons were kept and count twice: {sheet.name_rows(repeats[order])}, the same as "
            f"{sheet.name_rows(originals[order])}. Delete them unless they are separate photons."
        )


def note_rounding(field: Field, values: np.ndarray) -> None:
    """Report a column that was rounded, as a spreadsheet does to long numbers, or never filled."""
    distinct = len(np.unique(values))
    if 2 * distinct < len(values):
        field.note(
            f"has only {distinct:,} different values for {len(values):,} photons; "
            "check that it was saved with all its digits."
        )


def note_coverage(sheet: Sheet, time: np.ndarray, gti: np.ndarray | None, span: tuple[float, float] | None) -> None:
    """Report photons at times when the file says that there was no observation."""
    if gti is not None:
        intervals, name = gti, "the GTIs"
    elif span is not None:
        intervals, name = np.array([span]), "the header's TSTART to TSTOP"
    else:
        return
    last_started = np.searchsorted(intervals[:, 0], time, side="right") - 1
    outside = np.count_nonzero((last_started < 0) | (time > intervals[last_started, 1]))
    if 0 < outside < len(time):
        sheet.note(f"{outside:,} of {len(time):,} photons are outside {name}, and are not used.")
