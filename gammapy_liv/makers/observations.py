"""Finding a DL3 observation's parts, whatever its producer left out."""

import warnings
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from astropy.io import fits
from astropy.utils.exceptions import AstropyUserWarning
from gammapy.data import GTI, EventList, FixedPointingInfo, Observation, ObservationMetaData
from gammapy.irf import (
    PSF3D,
    Background2D,
    Background3D,
    EffectiveAreaTable2D,
    EnergyDependentMultiGaussPSF,
    EnergyDispersion2D,
    PSFKing,
    RadMax2D,
)

from gammapy_liv.errors import LIVInputError
from gammapy_liv.text import expand_path

# An IRF is known by its columns, because gammapy writes a Gaussian PSF with no class keys, and some
# producers write the keys in lower case.
_BY_COLUMN = {
    "EFFAREA": ("aeff", EffectiveAreaTable2D),
    "MIGRA_LO": ("edisp", EnergyDispersion2D),
    "RPSF": ("psf", PSF3D),
    "SIGMA_1": ("psf", EnergyDependentMultiGaussPSF),
    "GAMMA": ("psf", PSFKing),
    "RAD_MAX": ("rad_max", RadMax2D),
    "BKG": ("bkg", Background2D),
}


_DL3_FIX = (
    "Check that the file is complete. A photon list without IRFs, such as Fermi-LAT's, is read as an event table."
)


@contextmanager
def reading(origin: Any, what: str = "GADF DL3 data", fix: str = _DL3_FIX) -> Iterator[None]:
    """Turn whatever a missing or damaged file raises into one message that names it."""
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("error", "File may have been truncated", AstropyUserWarning)
            yield
    except LIVInputError:
        raise
    except FileNotFoundError as error:
        raise LIVInputError(f"{origin}: {error.filename or error} does not exist; check the path.") from None
    except (OSError, EOFError, KeyError, ValueError, TypeError, IndexError, zlib.error, AstropyUserWarning) as error:
        cause = " ".join(str(error).split())[:300]
        raise LIVInputError(f"{origin} cannot be read as {what} ({type(error).__name__}: {cause}). {fix}") from None


def read_irfs(path: str | Path, background: bool = False) -> dict[str, Any]:
    """The area, dispersion, PSF and RAD_MAX in a file, and if asked the background, as far as it has them."""
    found: dict[str, Any] = {}
    with reading(path), fits.open(expand_path(path), memmap=False) as hdus:
        for hdu in hdus:
            columns = {name.upper() for name in hdu.columns.names} if isinstance(hdu, fits.BinTableHDU) else set()
            for column, (kind, cls) in _BY_COLUMN.items():
                if column in columns and "THETA_LO" in columns and (background or kind != "bkg"):
                    if kind in found:
                        raise LIVInputError(
                            f"{path} holds more than one {kind} IRF; keep only the one that fits the events."
                        )
                    found[kind] = cls.from_hdulist(hdus, hdu=hdu.name)
            if background and {"BKG", "DETX_LO"} <= columns:
                found["bkg"] = Background3D.from_hdulist(hdus, hdu=hdu.name)
    return found


def read_observations(paths: list[Any], irf_file: str | Path | None = None) -> list[Observation]:
    """The IRFs in `irf_file` take the place of each file's own."""
    shared = None if irf_file is None else read_irfs(irf_file)
    return [read_observation(path, shared) for path in paths]


def read_observation(path: str | Path, irfs: dict[str, Any] | None = None) -> Observation:
    """As `Observation.read`, with the IRFs of `read_irfs`."""
    path = expand_path(path)
    irfs = read_irfs(path) if irfs is None else irfs
    with reading(path):
        events = EventList.read(path)
        header = dict(events.table.meta)
        header["OBS_MODE"] = str(header.get("OBS_MODE", "POINTING")).upper()
        meta = ObservationMetaData.from_header(header)
        pointing = FixedPointingInfo.from_fits_header(header)
        obs_id = header.get("OBS_ID", path.name)
        return Observation(
            obs_id, meta, GTI.read(path), events=events, pointing=pointing, location=meta.location, **irfs
        )


def has_event_list(observation: Observation) -> bool:
    """`available_hdus` leaves out a list with no rows, which would pass a faulty run for a planned one."""
    return "events" in observation.available_hdus or vars(observation).get("_events") is not None


def rad_max_of(observation: Observation, aeff: Any, origin: str) -> RadMax2D | None:
    """The cut of point-like IRFs; None for full-enclosure ones."""
    kind = str(aeff.meta.get("HDUCLAS3", "")).strip().upper()
    if not aeff.is_pointlike and kind != "POINT-LIKE":
        return None
    if "rad_max" in observation.available_hdus:
        return observation.rad_max
    if "RAD_MAX" not in aeff.meta:
        raise LIVInputError(
            f"{origin} has point-like IRFs but no RAD_MAX, as keyword or as HDU; add the cut they were made for."
        )
    axes = [aeff.axes["energy_true"].copy(name="energy").squash(), aeff.axes["offset"].squash()]
    return RadMax2D(axes, data=float(aeff.meta["RAD_MAX"]), unit="deg")
