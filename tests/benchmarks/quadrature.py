"""Method B: vectorised numpy quadrature in a custom dataset, under stock `Fit`."""

import numpy as np
from gammapy.datasets import Dataset, Datasets
from gammapy.modeling import Fit

from gammapy_liv.inference.sources import datasets_of, prepare_sources
from tests.benchmarks.plain import Plain, first_step, light_curve, power_law


class Quadrature(Plain):
    def set_nodes(self, count):
        z, weight = np.polynomial.hermite_e.hermegauss(count)
        self.ratio, self.weight, self.known = np.exp(self.sigma * z), weight / weight.sum(), (None, None)

    def signal(self, scale):
        lag, spectrum = self.lag(scale), self.sky.spectral_model
        weight = self.weight * self.ratio ** (1 - spectrum.index.value)
        curve = light_curve(self.template, self.time[:, None] - lag * self.energy[:, None] * self.ratio)
        total = (power_law(spectrum, self.true, scale) * self.accepted * self.widths) @ self.in_window(lag * self.true)
        return self.exposure * power_law(spectrum, self.energy, scale) * (curve @ weight), self.exposure * total

    def choose_nodes(self, parameter, values):
        """The fewest that give the statistic of 96 to 0.003 at these λ."""

        def curve(count):
            self.set_nodes(count)
            found = []
            for parameter.value in values:
                found.append(self.stat())
            return np.array(found)

        reference = curve(96)
        return next(
            count for count in (2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 96) if np.abs(curve(count) - reference).max() < 3e-3
        )


class QuadratureDataset(Dataset):
    tag, models, mask_fit, mask_safe = "QuadratureDataset", None, None, None

    def __init__(self, dataset):
        self._name, self.models, self.likelihood = dataset.name, dataset.models, Quadrature(dataset)

    def stat_sum(self):
        return self.likelihood.stat()

    def stat_array(self):
        return np.array([self.stat_sum()])


def prepare(datasets, parameter, values):
    """Each source's datasets. To fit them apart is exact, and far quicker under stock `Fit` than one fit of all."""
    groups = []
    for source in prepare_sources(list(datasets)):
        groups.append(Datasets([QuadratureDataset(dataset) for dataset in datasets_of([source])]))
        groups[-1][0].likelihood.choose_nodes(parameter, values)
        for free in source.nuisances:
            free.error = first_step(free)
    return groups


def profile(groups, parameter, values):
    parameter.frozen, found = True, np.zeros(len(values))
    for group in groups:
        for i, parameter.value in enumerate(values):
            found[i] += Fit().optimize(group).total_stat
    return found
