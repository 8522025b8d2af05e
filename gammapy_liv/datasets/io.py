"""A dataset as a FITS file. docs/formats.md describes the layout."""

import json
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from astropy.io import fits
from astropy.table import Table
from astropy.time import Time
from astropy.utils.exceptions import AstropyWarning

from gammapy_liv.datasets.data import Data, Events, Run
from gammapy_liv.datasets.response import Response
from gammapy_liv.errors import LIVInputError
from gammapy_liv.models.template import time_from_dict, time_to_dict
from gammapy_liv.storage import FORMAT_VERSIONS, atomic, check_version
from gammapy_liv.text import expand_path

_RUN_ARRAYS = ("intervals", "gti", "off_energy", "off_count")
_RESPONSE_ARRAYS = ("log_energy", "area", "log_true", "migra", "density")


def write_dataset(
    path: str | Path, data: Data, name: str, epoch: Time, notes: list[str], overwrite: bool, checksum: bool
) -> None:
    arrays: list[np.ndarray] = []
    used = 0

    def store(owner: Any, names: tuple[str, ...]) -> dict[str, Any]:
        nonlocal used
        places = {}
        for key in names:
            arrays.append(getattr(owner, key).ravel())
            places[key] = {"start": used, "shape": list(getattr(owner, key).shape)}
            used += arrays[-1].size
        return places

    responses = list(dict.fromkeys(run.response for run in data.runs if run.response))
    # JSON keeps every digit of a float, and any text; header cards do neither.
    meta = {
        "name": name,
        "reference_time": time_to_dict(epoch),
        "period": data.period,
        "conditional": data.conditional,
        "hadron_scale": data.hadron_scale,
        "notes": notes,
        "responses": [{"resolution": r.resolution, **store(r, _RESPONSE_ARRAYS)} for r in responses],
        "runs": [
            {"name": run.name, "live": run.live, "energy_range": run.energy_range, "alpha": run.alpha}
            | {"response": responses.index(run.response) if run.response else None, **store(run, _RUN_ARRAYS)}
            for run in data.runs
        ],
    }
    events = data.events
    table = Table({"TIME": events.time, "ENERGY": events.energy, "RUN": events.run, "COUNT": events.count})
    table["TIME"].unit, table["ENERGY"].unit = (None if data.period else "s"), "TeV"
    if events.probability is not None:
        table["WEIGHT"] = events.probability
    primary = fits.PrimaryHDU()
    primary.header["LIVVERS"] = (FORMAT_VERSIONS["dataset"], "gammapy-liv dataset format version")
    hdus = [
        primary,
        fits.ImageHDU(np.frombuffer(json.dumps(meta).encode(), np.uint8), name="META"),
        fits.BinTableHDU(table, name="EVENTS"),
        fits.ImageHDU(np.concatenate(arrays, dtype=float), name="ARRAYS"),
    ]
    with atomic(path, overwrite) as scratch:
        fits.HDUList(hdus).writeto(scratch, checksum=checksum)


def read_dataset(path: str | Path) -> tuple[Data, str, Time, list[str]]:
    path = expand_path(path)
    if not path.is_file():
        raise LIVInputError(f"{path} does not exist; check the path of the dataset.")
    try:
        with warnings.catch_warnings():
            # astropy only warns of a short file or a wrong checksum.
            warnings.simplefilter("error", AstropyWarning)
            with open(path, "rb") as file, fits.open(file, memmap=False, checksum=True) as hdus:
                check_version("dataset", hdus[0].header.get("LIVVERS"), path)
                return _parse(hdus)
    except LIVInputError:
        raise
    except (OSError, EOFError, KeyError, ValueError, TypeError, AstropyWarning) as error:
        raise LIVInputError(f"{path} is truncated or damaged ({error}). Write or copy it again.") from None


def _parse(hdus: fits.HDUList) -> tuple[Data, str, Time, list[str]]:
    meta, table, flat = json.loads(hdus["META"].data.tobytes()), hdus["EVENTS"].data, hdus["ARRAYS"].data

    def load(entry: dict[str, Any], names: tuple[str, ...]) -> dict[str, Any]:
        for key in names:
            start, shape = entry[key]["start"], entry[key]["shape"]
            entry[key] = flat[start : start + int(np.prod(shape))].reshape(shape).astype(float)
        return entry

    responses = [Response(**load(entry, _RESPONSE_ARRAYS)) for entry in meta["responses"]]
    for entry in meta["runs"]:
        entry["response"] = None if entry["response"] is None else responses[entry["response"]]
        entry["energy_range"] = tuple(entry["energy_range"])
    runs = tuple(Run(**load(entry, _RUN_ARRAYS)) for entry in meta["runs"])
    probability = table["WEIGHT"].astype(float) if "WEIGHT" in table.names else None
    events = Events.create(table["TIME"], table["ENERGY"], table["RUN"], table["COUNT"].astype(float), probability)
    data = Data(events, runs, meta["period"], meta["conditional"], meta["hadron_scale"])
    return data, meta["name"], time_from_dict(meta["reference_time"]), meta["notes"]
