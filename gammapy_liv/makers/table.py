"""From a photon list to a dataset."""

import logging
from dataclasses import replace
from pathlib import Path
from typing import Any

import astropy.units as u
import numpy as np
from astropy.coordinates import SkyCoord
from astropy.time import Time
from gammapy.makers import Maker
from gammapy.utils.scripts import make_name

from gammapy_liv.datasets.data import Data, Events, Run
from gammapy_liv.datasets.dataset import LIVDataset
from gammapy_liv.datasets.hadrons import fit_index
from gammapy_liv.datasets.response import Response
from gammapy_liv.errors import LIVInputError, to_positive, to_range, to_value
from gammapy_liv.makers.irfs import response_from_file
from gammapy_liv.makers.photons import PhotonList, read_photons
from gammapy_liv.makers.window import Window, to_time, within
from gammapy_liv.models.knots import merge_intervals
from gammapy_liv.models.template import DEFAULT_EPOCH, axis_unit, seconds_between

log = logging.getLogger(__name__)


class LIVEventTableMaker(Maker):
    """Makes a `LIVDataset` from a list of photons: GADF EVENTS, Fermi-LAT FT1, ECSV, CSV or text.

    Without `irf` the likelihood is that of each photon's time given its energy, so no spectrum or
    effective area can bias it, and the sky model's spectrum is not used.

    Parameters
    ----------
    energy_range : pair of `~astropy.units.Quantity`, optional
        By default all photons.
    time_range : pair of `~astropy.units.Quantity`, optional
        Counted from `time_zero`. By default the file's GTIs, or else the span of the table.
    gti : list of pairs of `~astropy.units.Quantity`, optional
        The good times, counted from `time_zero`, of a table that has gaps and no GTIs.
    time_zero : `~astropy.time.Time` or `~astropy.units.Quantity`, optional
        A date, or a time on the table's own clock such as a trigger in mission seconds. By default the
        start of the data; for a table that names no date, its own 0.
    period, phase_range : optional
        As for `LIVDatasetMaker`.
    resolution : float, optional
        The standard deviation of ln(measured / true energy). By default the energies are taken as true.
    irf : str, optional
        A GADF IRF file. The likelihood is then the full one, with a spectrum.
    offset : `~astropy.units.Quantity`, optional
        The source's offset in those IRFs; needed unless they have one offset bin.
    position, on_radius : optional
        A cone cut. With `irf`, `on_radius` also sets the PSF's containment.
    columns : dict, optional
        The table's names for `time`, `energy`, `phase`, `ra`, `dec` and `weight`. Weights, the
        probability that a photon is the source's, are used only if named here.
    energy_unit, time_unit, time_format, time_scale : str, optional
        For what the table does not state. `time_format` is "seconds", "met", "mjd" or "iso".
    """

    tag = "LIVEventTableMaker"

    def __init__(
        self,
        *,
        energy_range: Any = None,
        time_range: Any = None,
        gti: Any = None,
        time_zero: Any = None,
        period: Any = None,
        phase_range: Any = None,
        resolution: float | None = None,
        irf: str | Path | None = None,
        offset: Any = None,
        position: SkyCoord | None = None,
        on_radius: Any = None,
        columns: dict[str, str] | None = None,
        energy_unit: str | None = None,
        time_unit: str | None = None,
        time_format: str | None = None,
        time_scale: str | None = None,
    ) -> None:
        self._window = Window(energy_range, time_range, period, phase_range)
        self.resolution = None if resolution is None else to_positive(resolution, "", "resolution")
        if self.resolution is not None and not 0.002 <= self.resolution <= 1:
            raise LIVInputError(f"resolution is a fraction from 0.002 to 1, such as 0.17; got {resolution}.")
        if irf is not None and resolution is not None:
            raise LIVInputError("Give a resolution or an irf, and not both.")
        self.irf, self.time_zero = irf, time_zero
        self._gti = None if gti is None else np.reshape([to_range(pair, "s", "each of gti") for pair in gti], (-1, 2))
        self._offset = None if offset is None else float(to_value(offset, "deg", "offset"))
        self._radius = None if on_radius is None else to_positive(on_radius, "deg", "on_radius")
        if self._radius is not None and position is None and irf is None:
            raise LIVInputError("on_radius is a cone around the source; give its position too.")
        cone = {} if position is None or self._radius is None else {"position": position, "radius": self._radius}
        self._options: dict[str, Any] = {"columns": columns, "energy_unit": energy_unit, "time_unit": time_unit}
        self._options |= {"time_format": time_format, "time_scale": time_scale, **cone}

    def run(self, events: Any, name: str | None = None) -> LIVDataset:
        """Read and cut the photons.

        Parameters
        ----------
        events : str, `~astropy.table.Table` or `~gammapy.data.EventList`
            The photons, or their file.
        name : str, optional
            The dataset's name.
        """
        name, window, photons = make_name(name), self._window, read_photons(events, **self._options)
        notes, energy = list(photons.notes), photons.energy
        if not energy.size:
            raise LIVInputError(f"{photons.origin} has no photons; check the file, position and on_radius.")
        low, high = window.energy or (energy.min(), energy.max() * (1 + 1e-9))
        good = (energy >= low) & (energy < high)
        zero, epoch = self._zero(photons)
        gti, time = np.array([[0.0, 1.0]]), photons.time
        if time is not None:
            time = time - zero
            gti = self._good_times(photons, time, zero, notes)
            good &= within(time, gti)
        elif window.period is None or window.time or self.irf:
            raise LIVInputError(
                f"{photons.origin} has no time column; name it in columns, or give a period to use phases."
            )
        run = Run(photons.origin, gti, 1.0, (low, high), None, gti)
        if window.period:
            if photons.phase is None:
                raise LIVInputError(
                    f"{photons.origin} has no column PHASE or PULSE_PHASE; name it in columns, or remove period."
                )
            time, in_window = window.unwrap(photons.phase)
            good &= in_window
            run = replace(run, intervals=np.array([window.phase]), live=run.length)
        assert time is not None
        if not good.any():
            where = (
                ""
                if photons.time is None
                else f", and {photons.time.min() - zero:.6g} to {photons.time.max() - zero:.6g} s from time_zero"
            )
            raise LIVInputError(
                f"{photons.origin} has no events after the cuts: its photons span {energy.min():.3g} to "
                f"{energy.max():.3g} TeV{where}. Check energy_range, time_range and time_zero."
            )
        if self.irf and photons.weight is not None:
            raise LIVInputError("Photon weights take the place of IRFs; remove the weight column or the irf.")
        weight = None if photons.weight is None else photons.weight[good]
        chosen = Events.create(time[good], energy[good], np.zeros(good.sum(), int), probability=weight)
        run = replace(run, response=self._response(chosen.energy, (low, high), notes))
        notes = [f"{name}: {note}" for note in notes]
        for note in notes:
            log.warning(note)
        return LIVDataset(Data(chosen, (run,), window.period, not self.irf, float(good.sum())), epoch, name, notes)

    def _zero(self, photons: PhotonList) -> tuple[float, Time]:
        """The dataset's zero on the table's clock, and as a date."""
        reference, given = photons.reference_time, self.time_zero
        if given is None:
            starts = [photons.gti, photons.time_span, photons.time]
            zero = 0.0 if reference is None else next((float(np.min(s)) for s in starts if s is not None), 0.0)
        elif not isinstance(given, Time) and _is_number(given):
            zero = float(to_value(given, axis_unit(given), "time_zero"))
        elif reference is None:
            raise LIVInputError(
                f"{photons.origin} names no date, so time_zero must be a time on its own clock, such as '12.5 s'. "
                "For Fermi mission seconds and a date, set time_format to 'met'."
            )
        else:
            epoch = to_time(given, "time_zero")
            return float(seconds_between(epoch, reference)), epoch
        return zero, (DEFAULT_EPOCH if reference is None else reference.tt) + zero * u.s

    def _good_times(self, photons: PhotonList, time: np.ndarray, zero: float, notes: list[str]) -> np.ndarray:
        window = self._window
        if self._gti is not None:
            if photons.gti is not None:
                raise LIVInputError(f"{photons.origin} has GTIs of its own; remove gti, or cut with time_range.")
            gti = merge_intervals(self._gti) if len(self._gti) else self._gti
            if strays := np.sum(~within(time, gti)):
                notes.append(f"{strays} photon(s) lie outside gti, and were dropped.")
        elif photons.gti is not None:
            gti = photons.gti - zero
        elif photons.time_span is not None:
            gti = np.array([photons.time_span]) - zero
        elif window.time is not None:
            gti = np.array([window.time])
            margin = max(10 / time.size, 0.05) * (window.time[1] - window.time[0])
            if max(time.min() - window.time[0], window.time[1] - time.max()) > 10 * margin:
                notes.append("time_range reaches well past the table's photons; all of it is taken as observed.")
        else:
            gti = np.array([[time.min(), time.max()]])
            if window.period is None:
                notes.append(
                    "no GTIs or time_range, so the observation is taken to run from the first photon to the last."
                )
        gti = window.good_times(gti)
        if window.period is None:
            notes += _unlisted_gaps(np.sort(time[within(time, gti)]), gti)
        return gti

    def _response(self, energy: np.ndarray, limits: tuple[float, float], notes: list[str]) -> Response | None:
        if self.resolution:
            # Which true energies lie behind a measured one depends on how steeply the counts fall.
            low, high = np.log(limits)
            index = fit_index(np.log(energy).mean(keepdims=True) - low, np.array([high - low]), np.array([energy.size]))
            log_energy = np.arange(low - 7 * self.resolution, high + 7 * self.resolution, min(0.01, self.resolution))
            return Response.log_normal(self.resolution, log_energy, np.exp(-index * (log_energy - low)))
        return None if self.irf is None else response_from_file(self.irf, self._offset, self._radius, limits, notes)


def _unlisted_gaps(time: np.ndarray, gti: np.ndarray, side: int = 12) -> list[str]:
    """Where photons stop and start again abruptly, as no source does. `side` photons measure each rate."""
    i = np.arange(side, time.size - side - 1)
    slowest = np.maximum(time[i] - time[i - side], time[i + 1 + side] - time[i + 1]) / side
    interval = np.searchsorted(gti[:, 0], time, side="right")
    i = i[(time[i + 1] - time[i] > 100 * slowest) & (slowest > 0) & (interval[i] == interval[i + 1])]
    if not i.size:
        return []
    return [
        f"the photons stop abruptly {i.size} time(s), first from {time[i[0]]:.6g} to {time[i[0] + 1]:.6g} s. If nobody "
        "observed then, list the good times as gti: a gap that is fitted as variability gives a false limit."
    ]


def _is_number(value: Any) -> bool:
    try:
        u.Quantity(value)
    except (TypeError, ValueError):
        return False
    return True
