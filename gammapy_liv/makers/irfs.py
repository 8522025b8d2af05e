"""GADF IRFs at the source's offset, as a `Response`."""

from pathlib import Path
from typing import Any

import astropy.units as u
import numpy as np

from gammapy_liv.datasets.response import SMOOTH_STEP, Response, normalise_rows
from gammapy_liv.errors import LIVInputError
from gammapy_liv.makers.observations import read_irfs

# A file with one offset bin is taken to hold this far from it, in degrees.
_SINGLE_OFFSET_REACH = 0.1


def _at_offset(irf: Any, data: np.ndarray, offset: float, origin: str) -> np.ndarray:
    """Interpolate linearly along the last axis, as gammapy does."""
    axis = irf.axes["offset"]
    low, high = axis.edges[[0, -1]].to_value("deg")
    margin = _SINGLE_OFFSET_REACH if axis.nbin == 1 else 1e-6
    if not low - margin <= offset <= high + margin:
        raise LIVInputError(
            f"{origin}: the source is {offset:.2f} deg from the pointing, but the {irf.tag} IRF covers "
            f"{max(low, 0):.2f} to {high:.2f} deg. Check the position, or leave the run out."
        )
    if axis.nbin == 1:
        return data[..., 0]
    centres = axis.center.to_value("deg")
    j = np.clip(np.searchsorted(centres, offset) - 1, 0, centres.size - 2)
    share = (offset - centres[j]) / (centres[j + 1] - centres[j])
    return np.maximum((1 - share) * data[..., j] + share * data[..., j + 1], 0)


def _clean(irf: Any) -> np.ndarray:
    return np.maximum(np.nan_to_num(np.asarray(irf.data, float), posinf=0), 0)


def _area(aeff: Any, offset: float, origin: str) -> tuple[np.ndarray, np.ndarray]:
    axis = aeff.axes["energy_true"]
    centres, ends = np.log(axis.center.to_value("TeV")), np.log(axis.edges[[0, -1]].to_value("TeV"))
    area = _at_offset(aeff, _clean(aeff), offset, origin) * u.Unit(aeff.unit).to("cm2")
    # gammapy extends the outer segments to the edges.
    outer = area[[0, -1]]
    if area.size > 1:
        outer = outer + (ends - centres[[0, -1]]) * np.diff(area)[[0, -1]] / np.diff(centres)[[0, -1]]
    return np.concatenate([ends[:1], centres, ends[1:]]), np.concatenate([outer[:1], area, outer[1:]]).clip(0)


def make_response(
    aeff: Any,
    edisp: Any,
    offset: float,
    energy_range: tuple[float, float],
    origin: str,
    psf: Any = None,
    radius: float = 0.0,
) -> Response:
    """With a `psf`, the area is corrected for containment within `radius` degrees."""
    log_energy, area = _area(aeff, offset, origin)
    if psf is not None:
        if "rad" in psf.axes.names:  # gammapy gives no containment beyond a table's end.
            radius = min(radius, psf.axes["rad"].center[-1].to_value("deg"))
        nodes = np.union1d(log_energy, np.arange(log_energy[0], log_energy[-1], SMOOTH_STEP))
        with np.errstate(all="ignore"):
            inside = psf.containment(rad=radius * u.deg, offset=offset * u.deg, energy_true=np.exp(nodes) * u.TeV)
        area = np.interp(nodes, log_energy, area) * np.clip(
            np.nan_to_num(u.Quantity(inside).to_value("").ravel()), 0, 1
        )
        log_energy = nodes
    axis = edisp.axes["migra"]
    migra = np.concatenate([axis.edges.value[:1].clip(0), axis.center.value, axis.edges.value[-1:]]).astype(float)
    # Producers differ in what a row sums to, so each is normalised before rows are mixed.
    rows = np.pad(_clean(edisp), ((0, 0), (1, 1), (0, 0)), mode="edge").transpose(0, 2, 1)
    density = _at_offset(edisp, normalise_rows(rows, migra).transpose(0, 2, 1), offset, origin)
    log_true = np.log(edisp.axes["energy_true"].center.to_value("TeV")).astype(float)
    if log_true.size == 1:
        log_true, density = log_true + np.array([-1.0, 1.0]), np.repeat(density, 2, axis=0)
    # Only the part that can reach the energy range is kept.
    true = np.exp(log_true)[:, np.newaxis]
    reaches = (density > 0) & (true * migra > energy_range[0] / 1.5) & (true * migra < energy_range[1] * 1.5)
    reaches &= np.interp(log_true, log_energy, area, left=0, right=0)[:, np.newaxis] > 0
    if not reaches.any():
        raise LIVInputError(
            f"{origin}: the effective area or the energy dispersion is zero from {energy_range[0]:.3g} to "
            f"{energy_range[1]:.3g} TeV. Check energy_range and the IRFs."
        )
    used = np.flatnonzero(reaches.any(axis=1))
    keep = slice(max(used[0] - 2, 0), used[-1] + 3)
    used = np.flatnonzero(density[keep].any(axis=0))
    columns = slice(max(used[0] - 1, 0), used[-1] + 2)
    low = log_true[keep][0] if keep.start > 0 else log_energy[0]
    high = log_true[keep][-1] if keep.stop < log_true.size else log_energy[-1]
    low, high = max(low, log_energy[0]), min(high, log_energy[-1])
    nodes = np.union1d([low, high], log_energy[(log_energy > low) & (log_energy < high)])
    density = np.ascontiguousarray(normalise_rows(density[keep, columns], migra[columns]))
    return Response(nodes, np.interp(nodes, log_energy, area), log_true[keep], migra[columns], density)


def background_rate(
    bkg: Any, offset: float, radius: float, energy_range: tuple[float, float]
) -> tuple[np.ndarray, np.ndarray]:
    """Fine bins of measured energy (TeV), and the hadrons per second that each has within `radius` degrees."""
    edges = np.geomspace(*energy_range, 241)
    energy = np.sqrt(edges[1:] * edges[:-1])
    place = {"offset": offset * u.deg} if bkg.has_offset_axis else {"fov_lon": offset * u.deg, "fov_lat": 0 * u.deg}
    rate = bkg.evaluate(energy=energy * u.TeV, **place) * np.pi * (radius * u.deg) ** 2
    return energy, np.nan_to_num(rate.to_value("s-1 TeV-1")).clip(0) * np.diff(edges)


def response_from_file(
    path: str | Path, offset: float | None, radius: float | None, energy_range: tuple[float, float], notes: list[str]
) -> Response:
    """The response in a GADF IRF file. What had to be assumed is added to `notes`."""
    irfs = read_irfs(path)
    if missing := {"aeff", "edisp"} - irfs.keys():
        raise LIVInputError(f"{path} has no {' and no '.join(sorted(missing))}; give a GADF IRF file with both.")
    offsets = irfs["aeff"].axes["offset"]
    if offset is None and offsets.nbin > 1:
        raise LIVInputError(f"{path} has several offsets; give the source's as offset, such as '0.5 deg'.")
    offset = float(offsets.center[0].to_value("deg")) if offset is None else offset
    psf = irfs.get("psf") if radius and not irfs["aeff"].is_pointlike else None
    if psf is None and not irfs["aeff"].is_pointlike:
        notes.append("the area is not corrected for containment, which needs on_radius and a PSF.")
    return make_response(irfs["aeff"], irfs["edisp"], offset, energy_range, str(path), psf, radius or 0.0)
