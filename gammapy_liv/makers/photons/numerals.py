"""Turn the cells of a text table into numbers, refusing those that can be read in two ways."""

import re

import numpy as np

from gammapy_liv.makers.photons.layout import split_cells
from gammapy_liv.makers.photons.sheet import Sheet

_COMMA_NUMBER = re.compile(r"^[+-]?\d*,\d+(?:[eE][+-]?\d+)?$", re.MULTILINE)
_POINT_NUMBER = re.compile(r"^[+-]?\d*\.\d+(?:[eE][+-]?\d+)?$", re.MULTILINE)
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_FORTRAN_EXPONENT = re.compile(r"(?<=[\d.])[dD](?=[+-]?\d+$)")


def check_points(rows: list[str], separator: str | None, sheet: Sheet) -> None:
    """Catch 1.200 for twelve hundred, as spreadsheets that use decimal commas write it."""
    if separator not in (";", "\t"):
        return
    doubt = ""
    for index, row in enumerate(rows):
        for cell in filter(_POINT_NUMBER.match, split_cells(row, separator) if "." in row else ()):
            if not _THOUSANDS.fullmatch(cell):
                return
            doubt = doubt or f"the point of '{cell}' in {sheet.name_rows(np.array([index]))}"
    # Semicolons are the mark of such a spreadsheet; tabs are used everywhere.
    if doubt and separator == ";":
        raise sheet.error(
            f"{doubt} may mark decimals or thousands; save the file with commas between the cells, "
            "decimal points and no thousands separators."
        )
    if doubt:
        sheet.note(f"{doubt} was read as a decimal point, though every point in the file could mark thousands.")


def with_decimal_points(columns: list[str], sheet: Sheet) -> list[str]:
    """Turn decimal commas into points, unless they might separate thousands. Cells come one to a line."""

    def cite(match: re.Match[str]) -> str:
        row = match.string.count("\n", 0, match.start())
        return f"'{match[0]}' in {sheet.name_rows(np.array([row]))}"

    comma = next(filter(None, (_COMMA_NUMBER.search(column) for column in columns if "," in column)), None)
    if comma is None:
        return columns
    fix = "write all numbers with a decimal point and no thousands separators."
    if point := next(filter(None, (_POINT_NUMBER.search(text) for text in columns if "." in text)), None):
        raise sheet.error(f"{cite(comma)} has a comma but {cite(point)} has a point; {fix}")
    if all(_THOUSANDS.fullmatch(match[0]) for column in columns for match in _COMMA_NUMBER.finditer(column)):
        raise sheet.error(f"the comma of {cite(comma)} may mark decimals or thousands; {fix}")
    return [_COMMA_NUMBER.sub(lambda match: match[0].replace(",", "."), column) for column in columns]


def to_array(cells: list[str]) -> np.ndarray:
    """Floats, with NaN for an empty cell, or the text itself if any cell is not a number."""
    try:
        return np.array(cells, dtype=float)
    except ValueError:
        pass
    try:
        return np.array([float(_FORTRAN_EXPONENT.sub("e", cell) or "nan") for cell in cells])
    except ValueError:
        # One very long cell would otherwise set the width of them all.
        return np.array(cells, dtype=str if max(map(len, cells)) <= 64 else object)
