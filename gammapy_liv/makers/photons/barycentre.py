"""Times at the barycentre or at the Sun, moved back to when the photons reached the Earth."""

import astropy.units as u
import numpy as np
from astropy.constants import c
from astropy.coordinates import SkyCoord, get_body_barycentric
from astropy.time import Time
from scipy.interpolate import CubicSpline

# Cubics through nodes this many seconds apart follow the Earth's orbit to a microsecond.
_NODE_SPACING = 43_200.0


def _light_time(dates: Time, place: str, position: SkyCoord) -> np.ndarray:
    """The seconds that a photon which passes the Earth at these dates still needs to reach `place`."""
    earth = get_body_barycentric("earth", dates)
    if place == "sun":
        earth = earth - get_body_barycentric("sun", dates)
    direction = position.icrs.represent_as("unitspherical").to_cartesian()
    return (earth.dot(direction) / c).to_value("s")


def seconds_on_earth(seconds: np.ndarray, reference: Time, place: str, position: SkyCoord | None) -> np.ndarray:
    """From seconds since `reference` in its own scale at `place`, to seconds of TT since `reference` on Earth."""
    if not np.size(seconds) or (place == "earth" and reference.scale not in ("tcb", "tcg")):
        return seconds
    first, last = np.min(seconds) - _NODE_SPACING, np.max(seconds) + _NODE_SPACING
    nodes = np.linspace(first, last, int((last - first) / _NODE_SPACING) + 3)
    dates = reference + nodes * u.s
    on_earth = (dates.tt - reference.tt).to_value("s")
    at_place = nodes if place == "earth" else nodes + _light_time(dates, place, position)
    return seconds + CubicSpline(at_place, on_earth - at_place)(seconds)
