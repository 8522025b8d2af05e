"""A small DL3 run whose every number is known, written with astropy alone."""

import astropy.units as u
import numpy as np
from astropy.io import fits
from scipy.stats import norm

from tests.samples import CRAB

START, LENGTH, DEADC = 3.0e8, 1000.0, 0.9
RAD_MAX, THRESHOLD = 0.1, 0.3
CLOCK = {"MJDREFI": 51910, "MJDREFF": 0.0, "TIMESYS": "UTC", "TIMEUNIT": "s", "TIMEREF": "LOCAL"}
POINTING = CRAB.directional_offset_by(0 * u.deg, 0.5 * u.deg)
ENERGY_EDGES, OFFSET_EDGES = np.geomspace(0.05, 100, 34), np.array([0.0, 1.0, 2.0])


def area(energy):
    """In m²."""
    return 1e5 * energy / (energy + 0.5)


def table_hdu(name, columns, header=(), one_row=False):
    """`columns` maps each name to its values and unit."""
    made = []
    for key, (values, unit) in columns.items():
        values = np.asarray(values, float)
        shape = {"format": f"{values.size}D", "dim": str(values.shape[::-1]) if values.ndim > 1 else None}
        layout = shape | {"array": values[np.newaxis]} if one_row else {"format": "D", "array": values}
        made.append(fits.Column(key, unit=unit, **layout))
    hdu = fits.BinTableHDU.from_columns(made, name=name)
    hdu.header.update(dict(header))
    return hdu


def _bins(prefix, edges, unit):
    return {f"{prefix}_LO": (edges[:-1], unit), f"{prefix}_HI": (edges[1:], unit)}


def dispersion_hdu(as_sums=False):
    migra = np.geomspace(0.3, 3, 41)
    row = np.diff(norm.cdf(np.log(migra) / 0.2)) / (1 if as_sums else np.diff(migra))
    axes = _bins("ENERG", ENERGY_EDGES, "TeV") | _bins("MIGRA", migra, None) | _bins("THETA", OFFSET_EDGES, "deg")
    matrix = np.ones((2, 1, ENERGY_EDGES.size - 1)) * row[:, np.newaxis]
    header = {"HDUCLAS2": "EDISP", "HDUCLAS3": "POINT-LIKE", "HDUCLAS4": "EDISP_2D", "HDUCLAS1": "RESPONSE"}
    return table_hdu("EDISP", axes | {"MATRIX": (matrix, None)}, header | {"HDUCLASS": "GADF"}, one_row=True)


def area_hdu():
    values = np.tile(area(np.sqrt(ENERGY_EDGES[1:] * ENERGY_EDGES[:-1])), (2, 1))
    columns = _bins("ENERG", ENERGY_EDGES, "TeV") | _bins("THETA", OFFSET_EDGES, "deg") | {"EFFAREA": (values, "m2")}
    header = {"HDUCLAS2": "EFF_AREA", "HDUCLAS3": "POINT-LIKE", "HDUCLAS4": "AEFF_2D", "HDUCLAS1": "RESPONSE"}
    limits = {"HDUCLASS": "GADF", "RAD_MAX": RAD_MAX, "LO_THRES": THRESHOLD, "HI_THRES": 30.0}
    return table_hdu("AEFF", columns, header | limits, one_row=True)


def draw_events(seed=0, count=2000):
    """Steady events, of which a quarter lie around the source. Times count from the start of the run."""
    rng = np.random.default_rng(seed)
    near = np.arange(count) % 4 == 0
    centre = np.where(near, CRAB.dec.deg, POINTING.dec.deg)
    spread = np.where(near, 0.06, 0.5)
    return {
        "TIME": np.sort(rng.uniform(0, LENGTH, count)),
        "RA": CRAB.ra.deg + spread * rng.normal(size=count),
        "DEC": centre + spread * rng.normal(size=count),
        "ENERGY": 0.2 * (1 + rng.pareto(1.5, count)),
    }


def select(events, kept):
    return {key: values[kept] for key, values in events.items()}


def run_hdus(events=None, start=START, **keywords):
    events = draw_events() if events is None else events
    units = {"TIME": "s", "RA": "deg", "DEC": "deg", "ENERGY": "TeV"}
    columns = {key: (values + start * (key == "TIME"), units.get(key)) for key, values in events.items()}
    times = {"TSTART": start, "TSTOP": start + LENGTH, "ONTIME": LENGTH, "LIVETIME": DEADC * LENGTH, "DEADC": DEADC}
    site = {"GEOLON": 0.0, "GEOLAT": 0.0, "ALTITUDE": 0.0, "RA_PNT": POINTING.ra.deg, "DEC_PNT": POINTING.dec.deg}
    kind = {"HDUCLASS": "GADF", "HDUCLAS1": "EVENTS", "OBS_ID": 1, "OBS_MODE": "POINTING"}
    gti = {"START": ([start], "s"), "STOP": ([start + LENGTH], "s")}
    tables = [table_hdu("EVENTS", columns, CLOCK | times | site | kind | keywords), table_hdu("GTI", gti, CLOCK)]
    return fits.HDUList([fits.PrimaryHDU(), *tables, area_hdu(), dispersion_hdu()])
