"""ON and OFF events of one run, selected as gammapy's own makers select them."""

from typing import Any, NamedTuple

import astropy.units as u
import numpy as np
from astropy.coordinates import SkyCoord
from gammapy.makers import ReflectedRegionsFinder, WobbleRegionsFinder
from regions import CircleSkyRegion, PixCoord, PointSkyRegion

from gammapy_liv.errors import LIVInputError


class Selection(NamedTuple):
    on: np.ndarray
    off: np.ndarray
    n_regions: int


def _fixed_radius(rad_max: Any, on_radius: float | None, origin: str) -> float | None:
    """The cut in degrees, or None if it depends on energy."""
    if rad_max is None:
        if on_radius is None:
            raise LIVInputError(f"{origin} has full-enclosure IRFs, which need on_radius, such as '0.11 deg'.")
        return on_radius
    cuts = rad_max.quantity.to_value("deg")
    fixed = float(cuts.flat[0]) if np.ptp(cuts) == 0 else None
    if on_radius is not None and (fixed is None or not np.isclose(on_radius, fixed, rtol=1e-3)):
        own = "depends on energy" if fixed is None else f"is {fixed:.4g} deg"
        raise LIVInputError(
            f"{origin} has point-like IRFs, which hold only for their own RAD_MAX. That {own}, but on_radius "
            f"is {on_radius:.4g} deg. Leave on_radius out."
        )
    return fixed


def select_regions(
    events: Any,
    pointing: SkyCoord,
    position: SkyCoord,
    on_radius: float | None,
    rad_max: Any,
    energy_range: tuple[float, float],
    finder: Any,
    exclusion_mask: Any,
    origin: str,
) -> Selection:
    """Which events lie in the ON region and in the OFF regions. `finder` is None for the default, or False for none."""
    radius, offset = _fixed_radius(rad_max, on_radius, origin), position.separation(pointing)
    empty = events is None or not len(events.table)
    # The regions of a run with no events are still counted, on a stand-in.
    coordinates, energy = (position.reshape(1), [energy_range[0]] * u.TeV) if empty else (events.radec, events.energy)
    if radius is not None:
        on_region = CircleSkyRegion(position, radius * u.deg)
        on = position.separation(coordinates).deg < radius
        if finder is False or offset.deg <= radius:
            return Selection(on, np.zeros(on.size, bool), 0)
        regions, wcs = (finder or ReflectedRegionsFinder()).run(on_region, pointing, exclusion_mask)
        pixels = PixCoord.from_sky(coordinates, wcs)
        inside = [region.to_pixel(wcs).contains(pixels) for region in regions]
        return Selection(on, np.any([np.zeros(on.size, bool), *inside], axis=0), len(regions))

    axis = rad_max.axes["energy"]
    at_offset = np.clip(offset, *rad_max.axes["offset"].center[[0, -1]])
    cut = rad_max.evaluate(method="nearest", energy=energy, offset=at_offset)
    on = position.separation(coordinates) <= cut
    in_range = (axis.edges_max.to_value("TeV") > energy_range[0]) & (axis.edges_min.to_value("TeV") < energy_range[1])
    widest = rad_max.evaluate(method="nearest", energy=axis.center[in_range], offset=at_offset).max()
    if isinstance(finder, ReflectedRegionsFinder):
        raise LIVInputError(f"{origin} has a RAD_MAX that depends on energy, which needs a WobbleRegionsFinder.")
    for candidate in [] if finder is False else [finder] if finder else [WobbleRegionsFinder(n) for n in (3, 2, 1)]:
        centres = [region.center for region in candidate.run(PointSkyRegion(position), pointing, exclusion_mask)[0]]
        others = [position, *centres]
        if centres and all(a.separation(b) >= 2 * widest for i, a in enumerate(others) for b in others[:i]):
            return Selection(on, np.any([c.separation(coordinates) <= cut for c in centres], axis=0), len(centres))
    return Selection(on, np.zeros(on.size, bool), 0)
