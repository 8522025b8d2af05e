"""The configs of the real sources in GAMMAPY_DATA, with default settings."""

import os
from pathlib import Path

import numpy as np
import yaml
from astropy.io import fits
from astropy.table import Table

CONFIGS = Path(__file__).parents[2] / "tutorials/configs"
RUNS = range(33787, 33802)


def _tutorial(name):
    return yaml.safe_load((CONFIGS / f"{name}.yaml").read_text(encoding="utf-8"))["sources"][0]


def _hess(name, runs):
    return {
        "name": name,
        "redshift": 0.116,
        "position": {"ra": "329.71694 deg", "dec": "-30.22559 deg"},
        "data": {"datastore": "$GAMMAPY_DATA/hess-dl3-dr1", "obs_ids": list(runs), "on_radius": "0.11 deg"},
        "energy_range": ["0.2 TeV", "10 TeV"],
    }


def _faint_pulsar(folder):
    """The file's GTIs miss its events, so only its phases, energies and weights are taken."""
    rows = fits.getdata(Path(os.environ["GAMMAPY_DATA"], "fermi-lat/psr_j1526-2744.fits"), "EVENTS")
    columns = {"phase": "PULSE_PHASE", "energy": "ENERGY", "weight": "4FGL J1526.6-2743"}
    path = Path(folder).resolve() / "psr_j1526.csv"
    Table({name: np.array(rows[column], float) for name, column in columns.items()}).write(path, overwrite=True)
    data = {"events": str(path), "energy_unit": "MeV", "columns": {"weight": "weight"}}
    return {"name": "PSR J1526-2744", "distance": "1.3 kpc", "period": "2.48914 ms", "data": data}


def whole_sources(folder):
    """Two bursts, two pulsars and the night. `folder` takes a scratch file."""
    listed = [_tutorial(name) for name in ("grb080916c", "grb090926a", "psr_j0030")]
    return [*listed, _faint_pulsar(folder), _hess("PKS 2155-304", RUNS)]


def windows():
    """Each three runs in a row of the night."""
    return [_hess(f"runs {first}-{first + 2}", range(first, first + 3)) for first in RUNS[:-2]]
