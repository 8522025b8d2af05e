"""Photons from light curves that no template describes, with numpy, gammapy's IRFs and nothing of the package."""

from dataclasses import dataclass

import astropy.units as u
import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.ndimage import maximum_filter

HOUR, DAY = 3600.0, 86400.0


@dataclass
class LightCurve:
    time: np.ndarray
    flux: np.ndarray
    periodic: bool = False

    def __call__(self, time):
        return np.interp(time, self.time, self.flux, period=1.0 if self.periodic else None)

    @property
    def cumulative(self):
        """The flux's integral up to each of its times."""
        return cumulative_trapezoid(self.flux, self.time, initial=0)

    def draw(self, rng, size):
        """Times of emission, from the whole curve."""
        cumulative = self.cumulative
        return np.interp(rng.random(size) * cumulative[-1], cumulative, self.time)


def red_noise(rng, start, stop, slope, spread, size=4096):
    """A log-normal flare whose log flux has the power spectrum f^-slope and this standard deviation."""
    frequency = np.arange(1, 2 * size + 1)
    amplitude = frequency ** (-slope / 2) * (rng.normal(size=frequency.size) + 1j * rng.normal(size=frequency.size))
    log_flux = np.fft.irfft(np.append(0, amplitude))[:size]
    margin = 0.25 * (stop - start)
    time = np.linspace(start - margin, stop + margin, size)
    seen = log_flux[(time > start) & (time < stop)]
    return LightCurve(time, np.exp(spread * (log_flux - seen.mean()) / seen.std()))


def spiky(rng, start, stop):
    """Red noise, with six cusps that rise and fall exponentially."""
    curve = red_noise(rng, start, stop, 2.0, 0.4)
    for peak, scale in zip(rng.uniform(start, stop, 6), (stop - start) * rng.uniform(0.005, 0.02, 6), strict=True):
        since = (curve.time - peak) / scale
        curve.flux += rng.uniform(2, 6) * np.exp(-np.abs(since) * np.where(since < 0, 2, 1))
    return curve


def burst(rng):
    """Three pulses with a fast rise and a slow decay (Norris et al. 2005), within 0 to 30 s, on a faint floor."""
    time, flux = np.linspace(-20, 50, 7000), np.full(7000, 0.01)
    for onset, decay in zip(rng.uniform(2, 15, 3), rng.uniform(0.3, 1.5, 3), strict=True):
        since = np.maximum(time - onset, 1e-6) / decay
        flux += rng.uniform(0.5, 2) * np.exp(-0.3 / since - since + 2 * np.sqrt(0.3))
    return LightCurve(time, flux)


def two_peaks(rng):
    """A pulse profile: two uneven cusps, a bridge between them, and an unpulsed level."""
    phase, first = np.arange(4000) / 4000, rng.random()
    flux = 0.15 + 0.2 * np.exp(3 * (np.cos(2 * np.pi * (phase - first - 0.2)) - 1))
    for peak in (first, first + rng.uniform(0.35, 0.45)):
        since = (phase - peak + 0.5) % 1 - 0.5
        flux += rng.uniform(2, 4) * np.exp(-np.abs(since) / np.where(since < 0, *rng.uniform(0.008, 0.03, 2)))
    return LightCurve(phase, flux, periodic=True)


def power_law(rng, size, index, low, high):
    return (low ** (1 - index) + rng.random(size) * (high ** (1 - index) - low ** (1 - index))) ** (1 / (1 - index))


def photons(rng, curve, count, window, energies, index, lag, order=1, resolution=0.0, hardening=0.0):
    """About `count` arrival times and measured energies, by rejection. `lag` is the delay at 1 TeV.

    With `hardening`, the index falls by that much for each factor e in the flux.
    """
    found, margin = [], np.exp(4 * resolution)
    while sum(part.shape[1] for part in found) < 1.3 * count + 30:
        time = rng.uniform(*window, 20 * count)
        true = power_law(rng, time.size, index, energies[0] / margin, energies[1] * margin)
        energy = true * np.exp(resolution * rng.normal(size=time.size))
        power = 1 + hardening * np.log(true / (1.5 * energies[0]))
        ceiling = curve.flux.max() ** (1 + hardening * np.log(energies[1] * margin / (1.5 * energies[0])))
        kept = rng.random(time.size) * ceiling < curve(time - lag * true**order) ** power
        found.append(np.array([time, energy])[:, kept & (energy >= energies[0]) & (energy < energies[1])])
    return np.concatenate(found, axis=1)[:, : rng.poisson(count)]


def draw_photons(rng, rate, count, window, energies, lag, resolution=0.0, source_lag=0.0, cells=(1500, 60)):
    """As `photons`, from any `rate(time, energy)` for each unit of ln E, which is drawn cell by cell.

    `source_lag` is a further delay for each factor e in energy.
    """
    margin = 4 * resolution
    log_edges = np.linspace(np.log(energies[0]) - margin, np.log(energies[1]) + margin, cells[1] + 1)
    edges = np.linspace(*window, cells[0] + 1)

    def delayed(time, log_energy):
        energy = np.exp(log_energy)
        return rate(time - lag * energy - source_lag * np.log(energy / energies[0]), energy)

    # Rejection under each cell's highest corner, with room to spare, follows the rate within the cell.
    corners = delayed(edges[:, None], log_edges)
    ceiling = 1.5 * maximum_filter(
        np.maximum.reduce([corners[1:, 1:], corners[1:, :-1], corners[:-1, 1:], corners[:-1, :-1]]), 3
    )
    cumulative, wanted, found = np.cumsum(ceiling), rng.poisson(count), np.zeros((2, 0))
    while found.shape[1] < wanted:
        i, j = np.divmod(np.searchsorted(cumulative, rng.random(8 * count) * cumulative[-1]), cells[1])
        time, log_true = rng.uniform(edges[i], edges[i + 1]), rng.uniform(log_edges[j], log_edges[j + 1])
        energy = np.exp(log_true + resolution * rng.normal(size=time.size))
        kept = rng.random(time.size) * ceiling[i, j] < delayed(time, log_true)
        kept &= (energy >= energies[0]) & (energy < energies[1])
        found = np.concatenate([found, np.array([time, energy])[:, kept]], axis=1)
    return found[:, :wanted]


def wander(rng, start, stop, spread):
    """A function of time that is red noise of slope 2, with this standard deviation about zero."""
    noise = red_noise(rng, start, stop, 2.0, spread)
    return LightCurve(noise.time, np.log(noise.flux))


def wandering_index(rng, start, stop):
    """A flare whose index wanders by 0.2 about 3, with no tie to its flux."""
    flux, change = red_noise(rng, start, stop, 2.0, 0.6), wander(rng, start, stop, 0.2)
    return lambda time, energy: flux(time) * (energy / 0.5) ** (change(time) - 2)


def moving_cut_off(rng, start, stop):
    """A flare whose cut-off wanders by a factor 1.65 about 2 TeV, and rises with the flux besides."""
    flux, change = red_noise(rng, start, stop, 2.0, 0.6), wander(rng, start, stop, 0.5)
    return lambda time, energy: (
        flux(time) * energy**-1.2 * np.exp(-energy / (2 * np.exp(change(time)) * flux(time) ** 0.3))
    )


def hard_afterglow(rng):
    """The pulses of `burst` with the index 2.4, and an afterglow of index 1.8 with a third of the photons."""
    pulses, onset = burst(rng), rng.uniform(4, 12)
    since = np.maximum(pulses.time - onset, 0) / 4
    glow = LightCurve(pulses.time, since**2 / (1 + since**3.2))
    seen = (pulses.time > 0) & (pulses.time < 30)
    level = 0.5 * (pulses.flux[seen].sum() / 1.4) / (glow.flux[seen].sum() / 0.8)
    return lambda time, energy: pulses(time) * (energy / 1e-4) ** -1.4 + level * glow(time) * (energy / 1e-4) ** -0.8


def narrowing_pulses(rng):
    """Three pulses like those of `burst`, whose widths fall as E^-0.2 about their peaks."""
    peaks, decays, heights = rng.uniform(3, 16, 3), rng.uniform(0.3, 1.5, 3), rng.uniform(0.5, 2, 3)

    def rate(time, energy):
        flux = 0.01
        for peak, decay, height in zip(peaks, decays, heights, strict=True):
            since = np.maximum((time - peak) / (decay * (energy / 2e-4) ** -0.2) + np.sqrt(0.3), 1e-6)
            flux = flux + height * np.exp(-0.3 / since - since + 2 * np.sqrt(0.3))
        return flux * (energy / 2e-4) ** -1.0

    return rate


def changing_peaks(rng):
    """The profile of `two_peaks`, where each peak has its own index, and each side narrows at its own pace."""
    first = rng.random()
    peaks, heights = (first, first + rng.uniform(0.35, 0.45)), rng.uniform(2, 4, 2)
    widths, narrowing, hardness = rng.uniform(0.008, 0.03, (2, 2)), rng.uniform(0, 0.3, (2, 2)), rng.uniform(0, 0.6, 2)

    def rate(phase, energy):
        ratio = energy / 0.07
        flux = 0.15 + 0.2 * np.exp(3 * (np.cos(2 * np.pi * (phase - first - 0.2)) - 1))
        for peak, height, width, pace, harder in zip(peaks, heights, widths, narrowing, hardness, strict=True):
            since = (phase - peak + 0.5) % 1 - 0.5
            scale = np.where(since < 0, width[0] * ratio ** -pace[0], width[1] * ratio ** -pace[1])
            flux = flux + height * ratio**harder * np.exp(-np.abs(since) / scale)
        return flux * ratio**-2.0

    return rate


def spike_on_a_burst(peak):
    """A smooth burst of 20 s, and a Gaussian spike of σ = 0.05 s with a tenth of the photons."""
    time = np.linspace(-20, 40, 12001)
    broad, spike = np.exp(-0.5 * ((time - 9) / 4) ** 2), np.exp(-0.5 * ((time - peak) / 0.05) ** 2)
    return LightCurve(time, broad + spike * broad[(time > 0) & (time < 20)].sum() / (9 * spike.sum()))


def decay(time, energy):
    """A flux that has always fallen by a factor e in 300 s, so that a delay changes only the spectrum."""
    return np.exp(-time / 300) * energy**-1.5


def fading_burst(prompt=False):
    """An afterglow that rises for 8 s and falls as t^-1.5. Two `prompt` spikes get 30% of the first 200 s' photons."""
    time = np.append(np.arange(0, 10, 0.005), np.geomspace(10, 3000, 3000))
    flux = np.minimum(time / 8, (np.maximum(time, 8) / 8) ** -1.5)
    if prompt:
        for peak, width, fluence in ((2, 0.15, 3.2), (4, 0.2, 4.0)):
            flux += fluence * np.exp(-0.5 * ((time - peak) / width) ** 2) / (width * np.sqrt(2 * np.pi))
    return LightCurve(time, flux)


def pulsar_under_nebula(rng):
    """The profile of `two_peaks` with the index 3.2, under a steady nebula with the index 1.9.

    The nebula has 55% of the photons above 10 GeV, and 96% of those above 100 GeV.
    """
    profile = two_peaks(rng)
    level = 0.5 * profile.flux.mean()
    return lambda phase, energy: profile(phase) * (energy / 0.01) ** -2.2 + level * (energy / 0.01) ** -0.9


def bare_pulse(rng):
    """A pulse of 6 s that rises faster than it falls, near the middle of 0 to 30 s, with no flux outside it."""
    part = np.linspace(0, 1, 1201)
    return LightCurve(rng.uniform(9, 15) + 6 * part, part**3 * (1 - part) ** 6)


def bright_burst(rng, count):
    """The times and energies of `count` photons within 30 s: 60 pulses of about 0.05 s, and 15% that are steady."""
    peaks, heights, widths = rng.uniform(1, 28, 60), rng.lognormal(0, 0.7, 60), 0.05 * rng.lognormal(0, 0.5, 60)
    pulse = rng.choice(60, count, p=heights / heights.sum())
    time = peaks[pulse] + widths[pulse] * (rng.exponential(1, count) + 0.4 * rng.normal(size=count))
    is_steady = (rng.random(count) < 0.15) | (time < 0) | (time >= 30)
    return np.where(is_steady, rng.uniform(0, 30, count), time), power_law(rng, count, 2.2, 1e-4, 3e-2)


def nights(rng, n_nights, lag, flaring=0.1, steady_count=60, flare_count=300):
    """The times, energies and good times of one hour in each night, from 0.2 to 10 TeV.

    Each night has its own index, and a log-normal factor on both counts. The share `flaring` has a Gaussian flare.
    """
    starts, found = DAY * np.arange(n_nights), []
    has_flare = rng.permutation(n_nights) < np.ceil(flaring * n_nights - 1e-9)
    for start, flares in zip(starts, has_flare, strict=True):
        n_steady, n_flare = rng.poisson(rng.lognormal(0, 0.5) * np.array([steady_count, flares * flare_count]))
        energy = power_law(rng, n_steady + n_flare, rng.normal(2.5, 0.25), 0.2, 10)
        emitted = rng.normal(rng.uniform(600, 3000), rng.uniform(100, 300), n_flare)
        # A delay leaves steady photons as they are.
        time = np.append(rng.uniform(0, HOUR, n_steady), emitted + lag * energy[n_steady:])
        found.append(np.array([start + time, energy])[:, (time > 0) & (time < HOUR)])
    return *np.concatenate(found, axis=1), np.column_stack([starts, starts + HOUR])


class Telescope:
    """One real run, from gammapy's own evaluation of its IRFs: the chance of each true energy and migration."""

    def __init__(self, observation, position, radius, epoch, energies, spectrum, lowest_true=0.1):
        offset = position.separation(observation.get_pointing_icrs(observation.tmid))
        self.edges = np.geomspace(lowest_true, 40, 601)
        true = np.sqrt(self.edges[1:] * self.edges[:-1]) * u.TeV
        area = observation.aeff.evaluate(energy_true=true, offset=offset).to_value("cm2")
        area *= np.nan_to_num(
            u.Quantity(observation.psf.containment(rad=radius, offset=offset, energy_true=true)).value
        )
        self.migra = np.linspace(0.2, 5, 961)
        middle = (self.migra[1:] + self.migra[:-1]) / 2
        rows = observation.edisp.evaluate(energy_true=true[:, None], migra=middle, offset=offset).value.clip(0)
        rows /= np.maximum(rows.sum(axis=1, keepdims=True), 1e-30)
        live = 1 - observation.observation_dead_time_fraction
        self.rate = np.cumsum((live * area * spectrum(true.value) * np.diff(self.edges))[:, None] * rows)
        self.window = [(t[0] - epoch).to_value("s") for t in (observation.gti.time_start, observation.gti.time_stop)]
        self.energies = max(energies[0], observation.aeff.meta.get("LO_THRES", 0.0)), energies[1]

    def photons(self, rng, curve, lag, index_change=None):
        """With `index_change`, the index falls by that function of time, about 0.5 TeV."""
        ceiling = curve.flux.max() * (1.0 if index_change is None else 4.0)
        size = rng.poisson(self.rate[-1] * np.diff(self.window)[0] * ceiling)
        i, j = np.divmod(np.searchsorted(self.rate, rng.random(size) * self.rate[-1]), self.migra.size - 1)
        true = rng.uniform(self.edges[i], self.edges[i + 1])
        time, energy = rng.uniform(*self.window, size), true * rng.uniform(self.migra[j], self.migra[j + 1])
        flux = curve(time - lag * true)
        if index_change is not None:
            flux *= (true / 0.5) ** index_change(time - lag * true)
        kept = rng.random(size) * ceiling < flux
        return np.array([time, energy])[:, kept & (energy >= self.energies[0]) & (energy < self.energies[1])]

    def emitted_photons(self, rng, curve, lag):
        """As `photons`, by delaying all that the curve emits. That is faster where it peaks outside the run."""
        size = rng.poisson(self.rate[-1] * curve.cumulative[-1])
        i, j = np.divmod(np.searchsorted(self.rate, rng.random(size) * self.rate[-1]), self.migra.size - 1)
        true = rng.uniform(self.edges[i], self.edges[i + 1])
        time, energy = curve.draw(rng, size) + lag * true, true * rng.uniform(self.migra[j], self.migra[j + 1])
        kept = (time >= self.window[0]) & (time < self.window[1])
        return np.array([time, energy])[:, kept & (energy >= self.energies[0]) & (energy < self.energies[1])]

    def hadrons(self, rng, count):
        size = rng.poisson(count)
        return np.array([rng.uniform(*self.window, size), power_law(rng, size, 2.6, *self.energies)])
