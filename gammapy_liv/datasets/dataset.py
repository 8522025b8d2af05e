"""The gammapy dataset."""

import hashlib
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Self

import astropy.units as u
import numpy as np
from astropy.table import Table
from astropy.time import Time
from gammapy.data import GTI
from gammapy.datasets import Dataset
from gammapy.maps import MapAxis, RegionGeom, RegionNDMap
from gammapy.modeling.models import DatasetModels, ModelBase
from gammapy.utils.scripts import make_name

from gammapy_liv.datasets.components import Components, sort_models
from gammapy_liv.datasets.data import Data
from gammapy_liv.datasets.evaluator import Evaluator
from gammapy_liv.datasets.io import read_dataset, write_dataset
from gammapy_liv.datasets.prediction import predict
from gammapy_liv.errors import LIVInputError
from gammapy_liv.models.delay import LIVTemporalModel
from gammapy_liv.models.instrument import EnergyScaleModel
from gammapy_liv.models.knots import merge_intervals
from gammapy_liv.models.template import Template


def safe_filename(name: str) -> str:
    """A file name that stays in its folder, and differs for different names."""
    plain = re.sub(r"[^A-Za-z0-9_+-]", "_", name)[:80]
    return plain if plain == name else f"{plain}-{hashlib.sha256(name.encode()).hexdigest()[:8]}"


class LIVDataset(Dataset):
    """Events in time (or phase) and energy with their runs' responses: an unbinned gammapy dataset.

    `LIVDatasetMaker` and `LIVEventTableMaker` make one, and `read` loads one. Its `models` are at most one
    sky model with a light curve, any number of steady ones, and the instrument's nuisance models.

    Attributes
    ----------
    reference_time : `~astropy.time.Time`
        The zero of the dataset's times.
    notes : list of str
        What the maker dropped or assumed. The estimator passes these on as warnings.
    """

    tag = "LIVDataset"
    stat_type = "unbinned"
    mask_fit = mask_safe = None

    def __init__(self, data: Data, reference_time: Time, name: str | None = None, notes: Sequence[str] = ()) -> None:
        self._data, self._name = data, make_name(name)
        self.reference_time, self.notes = reference_time.tt, list(notes)
        self._models: DatasetModels | None = None
        self._original: Data | None = None
        self._strict: tuple[Any, Evaluator] | None = None

    @property
    def models(self) -> DatasetModels | None:
        """The models that apply to this dataset."""
        return self._models

    @models.setter
    def models(self, models: Any) -> None:
        self._strict = None
        if models is None:
            self._models = None
            return
        offered = [models] if isinstance(models, ModelBase) else list(models)
        names = [[m.datasets_names] if isinstance(m.datasets_names, str) else m.datasets_names for m in offered]
        mine = [model for model, own in zip(offered, names, strict=True) if own is None or self.name in own]
        signal = sort_models(mine, self._data, self.name)["signal"]
        temporal = signal and signal.temporal_model
        if isinstance(temporal, Template):
            temporal._adopt_epoch(self.reference_time)
        if signal and self._data.conditional and signal.datasets_names == [self.name]:
            signal.spectral_model.freeze()  # Nothing here depends on it, which would stall stock Fit.
        model = Components(mine, self._data, self.reference_time, self.name)
        self._models = DatasetModels(mine)
        if isinstance(temporal, LIVTemporalModel):
            if temporal.pivot is None:
                temporal.pivot = self._data.median_energy * u.TeV
            scale = Evaluator(model, strict=False).lambda_scale(model.values())
            temporal.lambda_liv.step = scale / np.sqrt(max(self._data.n_events, 1.0))

    def _components(self) -> Components:
        if not self._models:
            raise LIVInputError(
                f"Dataset '{self.name}' has no model. Set dataset.models, and check their datasets_names."
            )
        return Components(self._models, self._data, self.reference_time, self.name)

    def _evaluator(self) -> Evaluator:
        """The strict evaluator, made anew when the models' make-up has changed."""
        models = self._models or ()
        parts = [getattr(model, kind, None) for model in models for kind in ("spectral_model", "temporal_model")]
        nested = [part for part in parts if isinstance(part, Template)]
        for template in nested:
            nested += [child for child in template._children.values() if isinstance(child, Template)]
        state = [(id(t), id(t.reference_time), id(getattr(t, "pivot", None))) for t in nested]
        state += [(id(p), id(p.unit), p.frozen) for model in models for p in model.parameters]
        key = (
            id(self._data),
            [id(part) for part in parts],
            state,
            [t.hardening.value != 0 for t in nested if hasattr(t, "hardening")],
            [model.scale.value != 1 for model in models if isinstance(model, EnergyScaleModel)],
        )
        if self._strict is None or self._strict[0] != key:
            self._strict = (key, Evaluator(self._components(), strict=True))
        return self._strict[1]

    def stat_sum(self) -> float:
        """−2 ln L, without priors."""
        evaluator = self._evaluator()
        values = evaluator.model.values()
        return evaluator.rates(values).stat if np.isfinite(values).all() else np.nan

    def stat_sum_likelihood(self) -> float:
        """The same as `stat_sum`."""
        return self.stat_sum()

    def _stat_sum_likelihood(self) -> float:
        return self.stat_sum()

    def stat_array(self) -> np.ndarray:
        """−2 ln of each event's density, in the order of `events`. `stat_sum` adds the normalisation."""
        evaluator = self._evaluator()
        terms = -2 * self._data.events.count * np.log(evaluator.rates(evaluator.model.values()).density)
        return terms[np.argsort(self._data.time, kind="stable")]

    @property
    def period(self) -> u.Quantity | None:
        """A pulsar's period; None for any other source."""
        return None if self._data.period is None else self._data.period * u.s

    @property
    def n_events(self) -> int:
        """The number of events in the ON region."""
        return round(self._data.n_events)

    @property
    def events(self) -> Table:
        """A copy of the ON events: `time` (from `reference_time`) or `phase`, `energy`, `run` and `count`."""
        events = self._data.events.take(np.argsort(self._data.time, kind="stable"))
        table = Table({"phase": events.time} if self._data.period else {"time": events.time * u.s})
        table["energy"] = events.energy * u.TeV
        table["run"] = np.array([run.name for run in self._data.runs])[events.run]
        table["count"] = events.count
        if events.probability is not None:
            table["weight"] = events.probability
        return table

    @property
    def runs(self) -> Table:
        """One row for each run: live time, energy range, ON and OFF counts, and their exposure ratio."""
        runs, events = self._data.runs, self._data.events
        columns = {
            "run": [run.name for run in runs],
            "livetime": [run.live * (1.0 if self._data.period else run.length) for run in runs] * u.s,
            "energy_min": [run.energy_range[0] for run in runs] * u.TeV,
            "energy_max": [run.energy_range[1] for run in runs] * u.TeV,
            "counts": np.bincount(events.run, events.count, len(runs)),
            "counts_off": [run.off_count.sum() for run in runs],
            "alpha": [run.alpha for run in runs],
        }
        return Table(columns)

    @property
    def gti(self) -> GTI:
        """The good time intervals of all runs."""
        intervals = merge_intervals(np.concatenate([run.gti for run in self._data.runs])) * u.s
        return GTI.create(intervals[:, 0], intervals[:, 1], reference_time=self.reference_time)

    @property
    def meta_table(self) -> Table:
        """One row, for `Datasets.meta_table`."""
        return Table({"N_RUNS": [len(self._data.runs)]})

    @property
    def _geom(self) -> RegionGeom:
        low, high = self._data.energy_range * u.TeV
        return RegionGeom.create(
            None, axes=[MapAxis.from_energy_bounds(low, high * (1 + 1e-9), nbin=5, per_decade=True)]
        )

    @property
    def counts(self) -> RegionNDMap:
        """The ON events in bins of measured energy, for display. The likelihood is not binned."""
        geom, events = self._geom, self._data.events
        edges = geom.axes[0].edges.value * np.append(1 - 1e-9, np.ones(geom.axes[0].nbin))
        return RegionNDMap.from_geom(geom, data=np.histogram(events.energy, edges, weights=events.count)[0])

    def _predict(self, time_edges: Any, energy_edges: Any) -> np.ndarray:
        evaluator = self._evaluator()
        return predict(evaluator, evaluator.model.values(), np.asarray(time_edges), np.asarray(energy_edges))

    def _expected(self) -> np.ndarray:
        """The numbers of signal photons, steady photons and hadrons."""
        return self._predict(self._data.span, np.array(self._data.energy_range) * [1, 1 + 1e-9]).ravel()

    def npred(self) -> RegionNDMap:
        """The model's expectation for `counts`."""
        geom = self._geom
        return RegionNDMap.from_geom(
            geom, data=self._predict(self._data.span, geom.axes[0].edges.value).sum(axis=(0, 2))
        )

    def info_dict(self, in_safe_data_range: bool = True) -> dict[str, Any]:
        """A summary, which is this dataset's row in `Datasets.info_table`."""
        runs = self.runs
        expected, stat = np.full(3, np.nan), np.nan
        if self._models:
            expected, stat = self._expected(), self.stat_sum()
        return {
            "name": self.name,
            "n_runs": len(runs),
            "livetime": runs["livetime"].quantity.sum(),
            "counts": self.n_events,
            "counts_off": float(runs["counts_off"].sum()),
            "background": float(np.sum(runs["counts_off"] * runs["alpha"])),
            "npred": expected.sum(),
            "npred_signal": expected[0],
            "npred_steady": expected[1],
            "npred_background": expected[2],
            "stat_type": self.stat_type,
            "stat_sum": stat,
        }

    def _needs_bins(self, *args: Any, **kwargs: Any) -> Any:
        raise NotImplementedError(
            f"'{self.name}' is a LIVDataset, which has no bins to stack, mask or slice. To change its selection, "
            "make it again with another energy_range or time_range; to join runs, pass them all to one maker."
        )

    stack = to_masked = slice_by_energy = to_spectrum_dataset = _needs_bins

    def _with(self, data: Data, name: str | None = None) -> Self:
        """A dataset with other data and the very same models."""
        dataset = type(self)(data, self.reference_time, name or self.name, self.notes)
        dataset._models = self._models
        return dataset

    def fake(self, random_state: Any = "random-seed") -> None:
        """Replace the events, and the OFF events, by a draw from the current models.

        Without IRFs the energies are kept and only the times are drawn.

        Parameters
        ----------
        random_state : int or `~numpy.random.Generator`
            The seed.
        """
        from gammapy_liv.simulation.sampler import draw

        rng = np.random.default_rng(None if isinstance(random_state, str) else random_state)
        # Always from the original data, or repeated calls would let the OFF counts drift.
        self._data = self._original = self._original or self._data
        self._data, self._strict = draw(self._components(), rng), None

    def _to_asimov_dataset(self) -> Self:
        from gammapy_liv.simulation.asimov import expected_events

        return self._with(expected_events(self._components()))

    def to_asimov(self) -> Self:
        """A dataset with the same models, whose weighted events are exactly what these models expect.

        Fitting it gives the median result of many experiments, without drawing any.
        """
        return self._to_asimov_dataset()

    def peek(self, figsize: tuple[float, float] = (11, 8)) -> Any:
        """Plot light curves in energy bands, energy against time, and the folded spectrum; return the figure."""
        import matplotlib.pyplot as plt

        from gammapy_liv.visualization.dataset import peek

        return peek(self, plt.figure(figsize=figsize, layout="constrained"))

    def to_dict(self) -> dict[str, str]:
        """The dataset's entry in the file of `Datasets.write`."""
        return {"name": self.name, "type": self.tag, "filename": f"{safe_filename(self.name)}.fits"}

    @classmethod
    def from_dict(cls, data: dict[str, str], **kwargs: Any) -> Self:
        """Read the dataset that an entry made by `to_dict` names."""
        return cls.read(data["filename"], name=data["name"])

    def write(self, filename: str | Path, overwrite: bool = False, checksum: bool = True) -> None:
        """Write events and responses to FITS. `Datasets.write` stores the models too."""
        write_dataset(filename, self._data, self.name, self.reference_time, self.notes, overwrite, checksum)

    @classmethod
    def read(cls, filename: str | Path, name: str | None = None) -> Self:
        """Read what `write` wrote."""
        data, stored_name, epoch, notes = read_dataset(filename)
        return cls(data, epoch, name or stored_name, notes)

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_strict": None}

    def __str__(self) -> str:
        low, high = self._data.energy_range
        return (
            f"LIVDataset '{self.name}': {self.n_events} events in {len(self._data.runs)} run(s), "
            f"{low:.3g} to {high:.3g} TeV; models: {', '.join(self._models.names) if self._models else 'none'}"
        )
