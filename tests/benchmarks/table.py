"""Method A, the paper's: a 200³ table in measured energy, time and delay, and Minuit with numerical derivatives.

The table is stale whenever the template or the spectral index moves. Only the slices in delay that a fit
touches are built again, which gives the same numbers as the whole table at a hundredth of the cost.
"""

import time

import numpy as np
from iminuit import Minuit

from gammapy_liv.inference.sources import datasets_of, prepare_sources
from tests.benchmarks.plain import Plain, first_step, light_curve, power_law

SIZE = 200


def _cell(position):
    index = np.clip(position.astype(int), 0, SIZE - 2)
    return index, position - index


class Tabulated(Plain):
    def span(self, reach):
        """Lay the table's axes, for delays at 1 TeV from −reach to reach."""
        self.delays, self.times = np.linspace(-reach, reach, SIZE), np.linspace(*self.window, SIZE)
        measured = np.geomspace(*self.limits, SIZE)[:, None]
        self.response = np.exp(-0.5 * (np.log(measured / self.true) / self.sigma) ** 2) / (self.sigma * measured)
        self.response *= self.widths / np.sqrt(2 * np.pi)
        i, a = _cell(np.log(self.energy / self.limits[0]) / np.log(measured[1, 0] / measured[0, 0]))
        j, b = _cell((self.time - self.window[0]) / (self.times[1] - self.times[0]))
        self.corners = [i * SIZE + j + step for step in (0, 1, SIZE, SIZE + 1)]
        self.shares = [(1 - a) * (1 - b), (1 - a) * b, a * (1 - b), a * b]
        self.state, self.slices, self.stale, self.building, self.built = None, {}, 0, 0.0, 0

    def slice(self, k):
        if k not in self.slices:
            start = time.perf_counter()
            flux, delay = self.exposure * power_law(self.sky.spectral_model, self.true, 1.0), self.delays[k] * self.true
            table = self.response * flux @ light_curve(self.template, self.times - delay[:, None])
            self.slices[k] = table.ravel(), (flux * self.accepted * self.widths) @ self.in_window(delay)
            self.building, self.built = self.building + time.perf_counter() - start, self.built + 1
        return self.slices[k]

    def signal(self, scale):
        index = self.sky.spectral_model.index.value
        state = [index, *(p.value for p in self.template.parameters)]
        if state != self.state:
            self.state, self.slices, self.stale = state, {}, self.stale + 1
        (k,), (c,) = _cell(np.array([self.lag(scale) - self.delays[0]]) / (self.delays[1] - self.delays[0]))
        table, total = (
            scale ** (1 - index) * ((1 - c) * a + c * b) for a, b in zip(self.slice(k), self.slice(k + 1), strict=True)
        )
        return sum(share * table[corner] for share, corner in zip(self.shares, self.corners, strict=True)), total


def _fit(terms, free):
    steps = np.array([first_step(p) for p in free])
    priors = [(p, p.prior.mu.value, p.prior.sigma.value) for p in free if p.prior is not None]

    def stat(x):
        for parameter, value in zip(free, x * steps, strict=True):
            parameter.value = value
        return sum(term.stat() for term in terms) + sum(((p.value - mu) / sigma) ** 2 for p, mu, sigma in priors)

    minuit = Minuit(stat, np.array([p.value for p in free]) / steps)
    minuit.errordef, minuit.strategy, minuit.tol, minuit.errors = 1, 1, 0.1, np.ones(len(free))
    minuit.limits = (
        np.where(np.isnan(bounds := np.array([(p.min, p.max) for p in free])), [-np.inf, np.inf], bounds)
        / steps[:, None]
    )
    return stat(np.array(minuit.migrad().values))


def profile(datasets, parameter, values):
    """The profile, the seconds spent on building, and what whole tables would have taken. Sources are fitted apart."""
    found, building, whole = np.zeros(len(values)), 0.0, 0.0
    for source in prepare_sources(list(datasets)):
        terms = [Tabulated(dataset) for dataset in datasets_of([source])]
        parameter.value = np.abs(values).max()
        terms[0].span(2 * terms[0].lag(1.0))
        free = list(dict.fromkeys(p for term in terms for p in term.parameters if not p.frozen and p is not parameter))
        for i, parameter.value in enumerate(values):
            found[i] += _fit(terms, free)
        building += terms[0].building
        whole += terms[0].stale * SIZE * terms[0].building / terms[0].built
    return found, building, whole
