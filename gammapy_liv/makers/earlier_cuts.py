"""Cuts that were made before a file was written, of which its IRFs know nothing."""

import astropy.units as u
import numpy as np

from gammapy_liv.makers.photons.clock import Clock

# A cone was cut if this many events lie in the outer tenth of its radius. A PSF's tail leaves one or two there.
_AT_THE_RIM = 10


def stated_energy_range(
    header: Clock, energy: np.ndarray, wanted: tuple[float, float], notes: list[str]
) -> tuple[float, float]:
    """The part of `wanted`, in TeV, within the cut that the header's data subspace keywords record."""
    low, high = wanted
    for key, kind in header.meta.items():
        if not key.startswith("DSTYP") or str(kind).strip().upper() != "ENERGY":
            continue
        number = key.removeprefix("DSTYP")
        try:
            first, last = str(header.meta[f"DSVAL{number}"]).split(":")
            ends = u.Quantity([float(first or 0), float(last or np.inf)], header.meta[f"DSUNI{number}"])
            start, stop = ends.to_value("TeV").tolist()
        except (KeyError, ValueError):
            continue
        # Files that were merged keep the keywords of one of their parts.
        if not np.any((energy < start * 0.999) | (energy > stop * 1.001)):
            low, high = max(low, start), min(high, stop)
    if (low, high) != wanted:
        notes.append(f"the file was cut in energy (DSTYP), so only {low:.3g} to {high:.3g} TeV are used.")
    return low, high


def cut_cone(separation: np.ndarray) -> float | None:
    """The radius around the source at which the events end abruptly, if they do. All angles are in degrees."""
    rim = float(np.nanmax(separation, initial=0.0))
    return rim if rim > 0.01 and np.sum(separation > 0.9 * rim) >= _AT_THE_RIM else None
