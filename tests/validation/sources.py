"""The configs of the real sources in GAMMAPY_DATA, with default settings."""

from pathlib import Path

import yaml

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


def _faint_pulsar():
    data = {"events": "$GAMMAPY_DATA/fermi-lat/psr_j1526-2744.fits", "columns": {"weight": "4FGL J1526.6-2743"}}
    return {"name": "PSR J1526-2744", "distance": "1.3 kpc", "period": "2.48914 ms", "data": data}


def whole_sources():
    """Two bursts, two pulsars and the night."""
    listed = [_tutorial(name) for name in ("grb080916c", "grb090926a", "psr_j0030")]
    return [*listed, _faint_pulsar(), _hess("PKS 2155-304", RUNS)]


def windows():
    """Each three runs in a row of the night."""
    return [_hess(f"runs {first}-{first + 2}", range(first, first + 3)) for first in RUNS[:-2]]
