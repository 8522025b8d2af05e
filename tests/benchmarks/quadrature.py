"""Method B: vectorised numpy quadrature in a custom dataset, under stock `Fit`."""

import numpy as np
from gammapy.datasets import Dataset, Datasets
from gammapy.modeling import Fit

from tests.benchmarks.plain import Plain, light_curve, power_law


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
        """The fewest that follow the statistic of 96 to 0.003 over these λ."""

        def curve(count):
            self.set_nodes(count)
            found = []
            for parameter.value in values:
                found.append(self.stat())
            return np.array(found)

        reference = curve(96)
        return next(
            count for count in (2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 96) if np.ptp(curve(count) - reference) < 3e-3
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
    custom = Datasets([QuadratureDataset(dataset) for dataset in datasets])
    for dataset in custom:
        if not dataset.likelihood.conditional:
            dataset.likelihood.choose_nodes(parameter, values)
    return custom


def profile(custom, parameter, values):
    parameter.frozen, found = True, []
    for parameter.value in values:
        found.append(Fit(optimize_opts={"strategy": 0, "tol": 0.5}).optimize(custom).total_stat)
    return np.array(found)
