"""A pulsar's phases, for photon lists and DL3 runs alike."""

import astropy.units as u
import numpy as np

from gammapy_liv.makers.photons.fields import Field, Fields

# A phase that is this many times more common than any other was never computed.
_UNFILLED = 20


def _is_placeholder(field: Field) -> bool:
    """Some pipelines write a column of zeros or NaN, for a timing tool to fill."""
    values = np.asarray(field.column)
    if values.dtype.kind not in "fiu" or values.ndim != 1 or values.size < 3:
        return False
    return np.unique(values[np.isfinite(values)]).size <= 1


def find_phase(fields: Fields) -> Field | None:
    """The column of phases. A rival that is a placeholder or a copy gives way."""
    rivals = [Field(fields.sheet, name, "phase") for name in fields.candidates("phase")]
    if "phase" in fields.named or len(rivals) < 2:
        return fields.get("phase")
    filled = [field for field in rivals if not _is_placeholder(field)]
    if not filled or not all(np.array_equal(field.column, filled[0].column) for field in filled[1:]):
        return fields.get("phase")
    for field in rivals:
        if field not in filled:
            field.note(f"holds one value throughout, so '{filled[0].name}' was used.")
    return filled[0]


def _refuse_unfilled_rows(field: Field, turns: np.ndarray, used: np.ndarray) -> None:
    """Rows that share one phase would be fitted as the sharpest of pulses. Rounded phases share many."""
    values, counts = np.unique(turns[used], return_counts=True)
    if values.size > 1 and counts.max() >= _UNFILLED * np.sort(counts)[-2]:
        filled = ~used | (turns != values[counts.argmax()])
        field.require(filled, "holds one and the same value", "compute their phases, or delete those rows")


def read_phase(field: Field, used: np.ndarray | None = None) -> np.ndarray:
    """In turns, within [0, 1). Only the rows that `used` marks must hold numbers; by default all."""
    unit = field.unit("cycle")
    turns = field.numbers(used) * (unit or u.cycle).to("cycle")
    if _is_placeholder(field):
        raise field.error(
            "holds one value throughout; compute the phases with a timing tool, or name another column with "
            "columns: {phase: NAME}."
        )
    _refuse_unfilled_rows(field, turns, np.ones(turns.size, bool) if used is None else used)
    low, high = turns.min(initial=0.0), turns.max(initial=0.0)
    if unit is None and (low < -1 or high > 2):
        field.note(
            f"runs from {turns.min():.6g} to {turns.max():.6g} and was read as turns, wrapped into [0, 1); "
            f"if it is an angle, give the column its unit, as in '{field.name} [deg]'."
        )
    phase = turns % 1.0
    # A tiny negative phase wraps to exactly 1.
    return np.where(phase < 1.0, phase, 0.0)
