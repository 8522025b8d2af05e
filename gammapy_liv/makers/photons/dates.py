"""Read columns of MJDs and ISO dates without losing digits."""

import re
from contextlib import suppress
from datetime import date
from decimal import Decimal, InvalidOperation

import numpy as np
from astropy.time import Time

from gammapy_liv.makers.photons.fields import Field

# The years 1968 to 2077.
MJD_RANGE = (40_000, 80_000)

_DATE_LIKE = re.compile(r"\d+[-/.]\d+[-/.]\d|\d:\d\d|\d[ -][A-Za-z]{3,9}[ -]\d|[A-Za-z]{3} \d+, \d")
_ISO = re.compile(r"\d{4}-\d\d-\d\dT(?:[01]\d|2[0-3]):[0-5]\d(?::[0-5]\d(?:\.\d+)?|(?<=23:59):60(?:\.\d+)?)?", re.ASCII)
_UTC_MARK = re.compile(r"(?:Z|T?UTC|\+00:?00)$", re.MULTILINE)


def _strings(values: np.ndarray) -> list[str]:
    return [cell.decode("latin-1") if isinstance(cell, bytes) else str(cell) for cell in values.tolist()]


def holds_dates(field: Field) -> bool:
    """Whether the column is mostly dates, in ISO form or any other."""
    first = np.asarray(field.column[:20])
    if first.dtype.kind not in "USO":
        return first.dtype.kind == "M"
    return 2 * sum(bool(_DATE_LIKE.search(cell)) for cell in _strings(first)) >= len(first)


def read_iso(field: Field) -> tuple[list[str], bool]:
    """The column in the form 2008-09-16T00:12:45.614, and whether its dates are marked as UTC."""
    raw = np.asarray(field.column)
    cells = _strings(np.datetime_as_string(raw) if raw.dtype.kind == "M" else raw)
    text = "\n".join(" ".join(cell.split()) for cell in cells).upper().replace(" ", "T").replace(",", ".")
    text, marked = _UTC_MARK.subn("", text.replace("/", "-"))
    cells = text.split("\n")
    present = ~np.asarray(getattr(field.column, "mask", False))
    field.require(
        np.array([_ISO.fullmatch(cell) is not None for cell in cells]) & present,
        "is not an ISO date and time",
        "write dates like 2008-09-16T00:12:45.614, year first and with no time-zone offset",
    )
    if impossible := {day for day in {cell[:10] for cell in cells} if not _is_day(day)}:
        field.require(np.array([cell[:10] not in impossible for cell in cells]), "is not a real day from 1968 to 2077")
    return cells, bool(marked)


def _is_day(text: str) -> bool:
    try:
        return 1968 <= date.fromisoformat(text).year <= 2077
    except ValueError:
        return False


def read_mjd(field: Field, scale: str) -> Time:
    """The column as MJDs."""
    values = field.numbers()
    field.require(
        (values >= MJD_RANGE[0]) & (values <= MJD_RANGE[1]),
        f"is not an MJD (from {MJD_RANGE[0]} to {MJD_RANGE[1]})",
        "mend such rows or, for days from a zero of your own, set time_format: seconds and time_unit: d",
    )
    day = np.floor(values)
    fraction = values - day
    # One float64 holds an MJD to 0.6 µs only, so take the fraction from the text where there is one.
    if field.sheet.cells is not None:
        pairs = zip(field.sheet.cells(field.name), day.astype(int).tolist(), strict=True)
        with suppress(InvalidOperation):
            fraction = np.array([float(Decimal(cell) - whole) for cell, whole in pairs])
    return Time(day, fraction, format="mjd", scale=scale)
