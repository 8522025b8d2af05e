"""From DL3 observations to a dataset."""

import logging
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from astropy.coordinates import SkyCoord
from astropy.time import Time
from gammapy.data import Observation
from gammapy.makers import Maker
from gammapy.utils.scripts import make_name
from tqdm.auto import tqdm

from gammapy_liv.datasets.data import Data, Events, Run
from gammapy_liv.datasets.dataset import LIVDataset
from gammapy_liv.errors import LIVInputError, to_positive
from gammapy_liv.makers.irfs import background_rate, make_response
from gammapy_liv.makers.observations import has_event_list, rad_max_of, read_observation, reading
from gammapy_liv.makers.regions import select_regions
from gammapy_liv.makers.window import Window, to_time, within
from gammapy_liv.models.knots import merge_intervals
from gammapy_liv.models.template import seconds_between

log = logging.getLogger(__name__)


def _few(names: list[str]) -> str:
    return ", ".join(names[:8]) + (f" and {len(names) - 8} more" if len(names) > 8 else "")


class LIVDatasetMaker(Maker):
    """Makes one `LIVDataset` from all the DL3 observations of a source.

    Each run keeps its own effective area, energy dispersion, safe energy range, GTIs and dead time.

    Parameters
    ----------
    position : `~astropy.coordinates.SkyCoord`
        The source.
    on_radius : `~astropy.units.Quantity`, optional
        For full-enclosure IRFs, whose area is then corrected for the PSF's containment. Point-like IRFs
        bring their own.
    energy_range : pair of `~astropy.units.Quantity`
        In measured energy. Each run's safe range applies on top.
    time_range : pair of `~astropy.units.Quantity`, optional
        Counted from `time_zero`.
    time_zero : `~astropy.time.Time`, optional
        The dataset's `reference_time`; by default the start of the first GTI.
    period : `~astropy.units.Quantity`, optional
        Makes the source a pulsar, with phases from the column PHASE or PULSE_PHASE.
    phase_range : pair of float, optional
        A pulsar's phase window. It may wrap, as [0.9, 1.1] does.
    background : {"reflected", None}
        None takes no OFF events; a `LIVBackgroundModel` then stands for the hadrons.
    exclusion_mask : `~gammapy.maps.WcsNDMap`, optional
        False where no OFF region may lie.
    region_finder : `~gammapy.makers.RegionsFinder`, optional
        By default `ReflectedRegionsFinder`. For a RAD_MAX that depends on energy the default is
        `WobbleRegionsFinder` with three regions, or as many as do not overlap.
    progress : bool
        Show a progress bar.
    """

    tag = "LIVDatasetMaker"

    def __init__(
        self,
        position: SkyCoord,
        on_radius: Any = None,
        energy_range: Any = None,
        *,
        time_range: Any = None,
        time_zero: Any = None,
        period: Any = None,
        phase_range: Any = None,
        background: str | None = "reflected",
        exclusion_mask: Any = None,
        region_finder: Any = None,
        progress: bool = False,
    ) -> None:
        if not isinstance(position, SkyCoord) or not position.isscalar:
            raise LIVInputError(f"position must be one astropy SkyCoord; got {position!r}.")
        if energy_range is None:
            raise LIVInputError("energy_range is missing; give two energies, such as ['0.2 TeV', '10 TeV'].")
        if background not in ("reflected", None):
            raise LIVInputError(f"background must be 'reflected' or None; got {background!r}.")
        if exclusion_mask is not None:
            if not getattr(exclusion_mask, "is_mask", False) or not exclusion_mask.geom.is_flat:
                raise LIVInputError("exclusion_mask must be a gammapy map of booleans, with no axis but the sky.")
            exclusion_mask = exclusion_mask.reduce_over_axes(func=np.logical_and)
        self.position = position.icrs
        self._radius = None if on_radius is None else to_positive(on_radius, "deg", "on_radius")
        self._window = Window(energy_range, time_range, period, phase_range)
        self.time_zero = None if time_zero is None else to_time(time_zero, "time_zero")
        self.background, self.exclusion_mask, self.region_finder = background, exclusion_mask, region_finder
        self.progress = progress

    def run(self, observations: Any, name: str | None = None) -> LIVDataset:
        """Select the events and reduce the IRFs.

        Parameters
        ----------
        observations : `~gammapy.data.Observations`, or list of observations or of DL3 file names
            An observation with no events, as `Observation.create` makes, serves for simulations: its
            OFF events are then those that its background IRF predicts.
        name : str, optional
            The dataset's name.
        """
        name = make_name(name)
        given = [observations] if isinstance(observations, Observation | str | Path) else list(observations)
        if not given:
            raise LIVInputError(f"'{name}' has no observations; check obs_ids and the required IRFs.")
        runs, parts, remarks = [], [], dict[str, list[str]]()
        epoch, has_events = self.time_zero, False
        opened = [item if isinstance(item, Observation) else read_observation(item) for item in given]
        if epoch is None:
            epoch = min(self._start(observation) for observation in opened)
        for observation in tqdm(opened, desc=f"Reading {name}", unit="run", disable=not self.progress, leave=False):
            with reading(f"Run {observation.obs_id}"):
                reduced = self._reduce(observation, epoch, remarks)
            has_events |= has_event_list(observation)
            if reduced is not None:
                runs.append(reduced[0])
                parts.append(reduced[1])
        if not runs:
            causes = "; ".join(f"{_few(names)} {remark}" for remark, names in remarks.items())
            raise LIVInputError(f"'{name}' has no run left: {causes or 'all lie outside time_range.'}")
        _check_overlaps(runs, name)
        time, energy = (np.concatenate(column) for column in zip(*parts, strict=True))
        if has_events and time.size == 0:
            raise LIVInputError(
                f"'{name}' has no events after the cuts; check position, on_radius, energy_range and time_range."
            )
        notes = [f"{name}: run(s) {_few(names)} {remark}" for remark, names in remarks.items()]
        for note in notes:
            log.warning(note)
        events = Events.create(time, energy, np.repeat(np.arange(len(runs)), [part[0].size for part in parts]))
        data = Data(events, tuple(runs), self._window.period, hadron_scale=float(max(time.size, 1)))
        return LIVDataset(data, epoch, name, notes)

    @staticmethod
    def _start(observation: Observation) -> Time:
        with reading(f"Run {observation.obs_id}"):
            if "gti" not in observation.available_hdus or not len(observation.gti.table):
                raise LIVInputError(
                    f"Run {observation.obs_id} has no good time interval; add a GTI HDU, or leave it out."
                )
            return observation.gti.time_start.tt.min()

    def _reduce(self, observation: Observation, epoch: Time, remarks: dict[str, list[str]]) -> tuple[Run, tuple] | None:
        label, window = str(observation.obs_id), self._window
        origin = f"Run {label}"

        def remark(text: str, detail: str = "") -> None:
            remarks.setdefault(text, []).append(label + detail)

        self._start(observation)
        if observation.obs_filter.event_filters:
            raise LIVInputError(f"{origin} has an event filter; remove it, and use phase_range or energy_range here.")
        table = observation.gti
        own_gti = np.column_stack([seconds_between(table.time_start, epoch), seconds_between(table.time_stop, epoch)])
        gti = window.good_times(own_gti)
        if not len(gti):
            return None
        aeff, edisp = (_irf(observation, kind, origin) for kind in ("aeff", "edisp"))
        assert window.energy is not None
        low = max(window.energy[0], float(aeff.meta.get("LO_THRES") or 0))
        high = min(window.energy[1], float(aeff.meta.get("HI_THRES") or np.inf))
        if low >= high:
            remark("left out: the safe energy range lies outside energy_range.")
            return None
        rad_max = rad_max_of(observation, aeff, origin)
        pointing = observation.get_pointing_icrs(observation.tmid)
        psf = observation.psf if rad_max is None and "psf" in observation.available_hdus else None
        events = observation.events if has_event_list(observation) else None
        finder = self.region_finder if self.background else False
        offset = float(self.position.separation(pointing).deg)
        response = make_response(
            aeff, edisp, offset, (low, high), origin, psf if self._radius else None, self._radius or 0
        )
        selection = select_regions(
            events, pointing, self.position, self._radius, rad_max, (low, high), finder, self.exclusion_mask, origin
        )
        if rad_max is None and psf is None:
            remark(
                "have no PSF, so the area is not corrected for containment. Pass the DL3 file's name if it holds one."
            )
        if self.background and not selection.n_regions:
            remark("left out: no OFF region fits. Use a smaller on_radius, a higher energy_range or no OFF background.")
            return None
        live = 1 - (observation.observation_dead_time_fraction or 0.0)
        if not 0 < live <= 1:
            raise LIVInputError(f"{origin}: the live fraction DEADC is {live}; it must be above 0 and at most 1.")
        run = Run(label, gti, live, (low, high), response, gti, 1 / selection.n_regions if self.background else 0.0)
        if window.period:
            # Hadrons are not pulsed, so the OFF events of all phases count.
            alpha = run.alpha * (window.phase[1] - window.phase[0])
            run = replace(run, intervals=np.array([window.phase]), live=live * run.length, alpha=alpha)
        if events is None or not len(events.table):
            if events is not None:
                remark("hold no events at all; their live time still counts. Leave them out if they are faulty.")
            elif self.background and "bkg" in observation.available_hdus and self._radius:
                energy, rate = background_rate(observation.bkg, offset, self._radius, (low, high))
                run = replace(run, off_energy=energy, off_count=rate * np.diff(gti).sum() * selection.n_regions)
            return run, (np.zeros(0), np.zeros(0))

        time, energy = seconds_between(events.time, epoch), events.energy.to_value("TeV").astype(float)
        regions = selection.on | selection.off
        _refuse_rows(regions & ~(np.isfinite(energy) & (energy > 0)), origin, "ENERGY is not a positive number")
        good = (energy >= low) & (energy < high)
        strays = np.sum(selection.on & good & ~within(time, merge_intervals(own_gti)))
        if strays:
            remark("had ON events outside their GTIs, which were dropped.", f" ({strays})")
        good &= within(time, gti)
        off = selection.off & good
        if window.period:
            column = next((c for c in events.table.colnames if c.upper() in ("PHASE", "PULSE_PHASE")), None)
            if column is None:
                raise LIVInputError(f"{origin} has no column PHASE or PULSE_PHASE; add the phases, or remove period.")
            phase: np.ndarray = np.ma.filled(np.ma.asarray(events.table[column], float), np.nan)
            _refuse_rows(regions & good & ~np.isfinite(phase), origin, f"{column} is not a number")
            time, in_window = window.unwrap(np.nan_to_num(phase))
            good &= in_window
        run = replace(run, off_energy=energy[off], off_count=np.ones(off.sum()))
        return run, (time[selection.on & good], energy[selection.on & good])


def _irf(observation: Observation, kind: str, origin: str) -> Any:
    irf = getattr(observation, kind) if kind in observation.available_hdus else None
    if irf is None:
        what = {"aeff": "effective area", "edisp": "energy dispersion"}[kind]
        raise LIVInputError(
            f"{origin} has no {what} ({kind}). Check its index entry, or name the file that holds the IRFs."
        )
    return irf


def _refuse_rows(bad: np.ndarray, origin: str, problem: str) -> None:
    if bad.any():
        rows = _few([str(row + 1) for row in np.flatnonzero(bad)])
        raise LIVInputError(f"{origin}: {problem} in row(s) {rows} of EVENTS. Mend or remove them.")


def _check_overlaps(runs: list[Run], name: str) -> None:
    """Runs that overlap in time would count photons twice."""
    intervals = np.concatenate([run.gti for run in runs])
    owner = np.repeat(np.arange(len(runs)), [len(run.gti) for run in runs])
    order = np.argsort(intervals[:, 0], kind="stable")
    clashes = np.flatnonzero(intervals[order[1:], 0] < intervals[order[:-1], 1] - 1e-3)
    if clashes.size:
        a, b = (runs[owner[order[clashes[0] + i]]].name for i in (0, 1))
        fault = f"run {a} is given twice" if a == b else f"runs {a} and {b} overlap in time"
        raise LIVInputError(f"'{name}': {fault}. List each run once, and make one dataset for each instrument.")
