"""The time keywords of a header: reference time, span and good time intervals."""

from collections.abc import Mapping
from typing import Any

import astropy.units as u
import numpy as np
from astropy.coordinates import SkyCoord
from astropy.time import Time

from gammapy_liv.makers.photons.fields import Field
from gammapy_liv.makers.photons.headers import TIME_SCALES, parse_unit
from gammapy_liv.makers.photons.sheet import Sheet

# Where the photons were timed, by the first letters of TIMEREF or TREFPOS. The geocentre is within 21 ms of any site.
_PLACES = dict.fromkeys(("LOC", "TOP", "GEO", "SAT"), "earth") | {
    "SOL": "barycentre",
    "BAR": "barycentre",
    "HEL": "sun",
}


class Clock:
    """How one header counts time.

    Parameters
    ----------
    sheet : Sheet
        The table to name in messages.
    meta : mapping
        The header.
    """

    def __init__(self, sheet: Sheet, meta: Mapping[str, Any]) -> None:
        self.sheet = sheet
        self.meta = {str(key).upper(): value for key, value in meta.items()}

    def number(self, key: str) -> float | None:
        """A numeric keyword, or None if it is absent or blank."""
        value = self.meta.get(key)
        if not isinstance(value, str | int | float | np.number) or value == "":
            return None
        try:
            # Early Fermi files hold MJDREFF as a string with a Fortran exponent.
            number = float(value.upper().replace("D", "E") if isinstance(value, str) else value)
        except ValueError:
            number = np.nan
        if not np.isfinite(number):
            raise self.sheet.error(f"the header's {key} is '{value}', not a number; mend or delete it.")
        return number

    @property
    def mjd(self) -> tuple[float, float] | None:
        """The reference time, as two parts of an MJD."""
        if (whole := self.number("MJDREFI")) is not None:
            return whole, self.number("MJDREFF") or 0.0
        return None if (whole := self.number("MJDREF")) is None else (whole, 0.0)

    @property
    def scale(self) -> str | None:
        """TIMESYS, as astropy names it."""
        scale = str(self.meta.get("TIMESYS") or "").strip().lower()
        if scale in ("ut", "ut1"):
            self.sheet.note(f"the header's TIMESYS is {scale.upper()}, and was read as UTC, which is within 0.9 s.")
            return "utc"
        if scale and scale not in TIME_SCALES:
            raise self.sheet.error(
                f"the header's TIMESYS is '{scale.upper()}'; convert the times to one of "
                f"{', '.join(TIME_SCALES).upper()}."
            )
        return scale or None

    @property
    def stated_place(self) -> str | None:
        """Where the times hold, if the header says: "earth", "barycentre" or "sun"."""
        key = "TIMEREF" if self.meta.get("TIMEREF") else "TREFPOS"
        value = str(self.meta.get(key) or "").strip().upper()
        if value and value[:3] not in _PLACES:
            raise self.sheet.error(
                f"the header's {key} is '{value}'; set it to LOCAL, GEOCENTRIC, HELIOCENTRIC or SOLARSYSTEM."
            )
        return _PLACES[value[:3]] if value else None

    @property
    def place(self) -> str:
        """As `stated_place`, and by default the Earth."""
        return self.stated_place or "earth"

    @property
    def position(self) -> SkyCoord | None:
        """The source's, from RA_OBJ and DEC_OBJ."""
        ra, dec = self.number("RA_OBJ"), self.number("DEC_OBJ")
        return None if ra is None or dec is None or abs(dec) > 90 else SkyCoord(ra, dec, unit="deg")

    @property
    def unit(self) -> u.UnitBase | None:
        """TIMEUNIT."""
        unit = parse_unit(str(self.meta.get("TIMEUNIT") or ""))
        if unit is not None and not unit.is_equivalent("s"):
            raise self.sheet.error(f"the header's TIMEUNIT is '{unit}'; set it to a unit such as 's' or 'd'.")
        return unit

    def seconds(self, key: str) -> float | None:
        """A keyword that counts in TIMEUNIT."""
        value = self.number(key)
        return None if value is None else value * (self.unit or u.s).to("s")

    @property
    def zero(self) -> float:
        """The seconds to add to every time under this header."""
        if "TIMEZERO" in self.meta:
            return self.seconds("TIMEZERO") or 0.0
        return sum(self.seconds(key) or 0.0 for key in ("TIMEZERI", "TIMEZERF", "TIMEOFFS"))

    def reference(self, default_scale: str) -> Time | None:
        """The time that is 0 under this header."""
        mjd = self.mjd
        return None if mjd is None else Time(*mjd, format="mjd", scale=self.scale or default_scale)

    def span(self, offset: float) -> tuple[float, float] | None:
        """TSTART and TSTOP in seconds, moved by `offset`."""
        start, stop = self.seconds("TSTART"), self.seconds("TSTOP")
        if start is None or stop is None:
            return None
        if stop <= start:
            self.sheet.note("the header's TSTOP is not after its TSTART, so both were ignored.")
            return None
        return start + self.zero + offset, stop + self.zero + offset


def clock_of_events(sheet: Sheet) -> Clock:
    """With what only the GTIs state. A reference of MJD 0 is one that was never filled in, if they have another."""
    clock = Clock(sheet, sheet.table.meta)
    gti_clock = Clock(sheet, {} if sheet.gti is None else sheet.gti.meta)
    of_gti = gti_clock.mjd
    if clock.mjd == (0.0, 0.0) and of_gti is not None and any(of_gti):
        clock.meta |= {"MJDREFI": of_gti[0], "MJDREFF": of_gti[1]}
        sheet.note("the events have an MJDREF of 0, so that of the GTIs is used.")
    if of_gti is not None and clock.mjd == of_gti:
        clock.meta["TIMESYS"] = clock.scale or gti_clock.scale
        if clock.stated_place is None:
            clock.meta |= {key: gti_clock.meta.get(key) for key in ("TIMEREF", "TREFPOS")}
    return clock


def read_gti(events: Clock, reference: Time | None, offset: float | None, unit: u.UnitBase) -> np.ndarray | None:
    """The sorted and merged GTIs in seconds from `reference`.

    `offset` is the time, in those seconds, at which the clock of the events reads 0, if that is known.
    `unit` applies if neither the GTIs nor the header of the events state one.
    """
    if events.sheet.gti is None:
        return None
    sheet = Sheet(events.sheet.gti, f"{events.sheet.origin}, GTI extension")
    names = {name.upper(): name for name in sheet.table.colnames}
    if not {"START", "STOP"} <= names.keys() or not len(sheet.table):
        raise sheet.error("it needs START and STOP columns and at least one row; mend or remove it.")
    clock = Clock(sheet, sheet.table.meta)
    fields = [Field(sheet, names[name], "time") for name in ("START", "STOP")]
    unit = clock.unit or events.unit or unit
    start, stop = (field.numbers() * (field.unit("s") or unit).to("s") for field in fields)
    fields[1].require(stop >= start, "is before START")

    if reference is not None and clock.mjd is not None:
        shift = (clock.reference(reference.scale) - reference).to_value("s") + clock.zero
    elif offset is not None:
        shift = offset + (clock.zero if "TIMEZERO" in clock.meta else events.zero)
    else:
        raise sheet.error("the photons have dates but the GTIs have no reference time; add MJDREFI and MJDREFF.")

    order = np.argsort(start)
    start, stop = start[order], np.maximum.accumulate(stop[order])
    gap = start[1:] > stop[:-1]
    merged = np.column_stack([start[np.r_[True, gap]], stop[np.r_[gap, True]]])
    merged = merged[merged[:, 1] > merged[:, 0]]
    if not len(merged):
        raise sheet.error("every interval has a length of zero; mend or remove it.")
    return merged + shift
