"""Write a sample of each stored format into a new folder. Released folders are never written again.

python -m tests.stored.make tests/stored/v5
"""

import json
import sys
from pathlib import Path

import numpy as np
from gammapy.datasets import Datasets
from gammapy.modeling.models import Models, PowerLawSpectralModel, SkyModel

import gammapy_liv as liv
from gammapy_liv.models.parameter import constrain
from gammapy_liv.utils.storage import write_ecsv
from tests import samples
from tests.likelihood.test_statistic import pulsar

TOYS = {"n_toys": 6, "injected": [0, 100], "seed": 1}


def make_datasets():
    pulses = liv.AsymmetricGaussianTemplate("500 s", "60 s", "60 s") + liv.LorentzianTemplate("700 s", "50 s")
    pulses.components[1].freeze()
    steady = SkyModel(PowerLawSpectralModel(amplitude="1e-12 cm-2 s-1 TeV-1"), name="steady", datasets_names=["flare"])
    steady.freeze()
    nuisances = [
        model(datasets_names=["flare"])
        for model in (liv.LIVBackgroundModel, liv.EnergyScaleModel, liv.ExposureScaleModel)
    ]
    constrain(nuisances[1].scale, 0.1)
    nuisances[2].freeze()
    flare = samples.flare(count=120, template=pulses, more=[steady, *nuisances])

    table = samples.photon_table(1, count=80)
    table["w"] = np.linspace(0.8, 1, len(table))
    listed = samples.from_table(table, "list", columns={"weight": "w"})
    samples.attach(listed, liv.SplineTemplate.from_dataset(listed), redshift=0.3)

    marginal = samples.from_table(samples.photon_table(2, count=80), "marginal")
    samples.attach(marginal, liv.SplineTemplate.from_dataset(marginal, spacing="150 s", marginalize=True))

    phased = pulsar(400)[0]
    phased.mask_fit = phased.counts.geom.energy_mask(energy_max=phased.counts.geom.axes[0].edges[-2])
    phased.models["nebula"].datasets_names = ["pulsar"]
    return Datasets([flare, listed, phased, marginal])


def steady_photons():
    dataset = samples.from_table(samples.photon_table(2, count=80, curve=samples.pulse(width=1e6)), "calm")
    return samples.attach(dataset, liv.SplineTemplate.from_dataset(dataset))


def main(folder):
    folder.mkdir()
    datasets = make_datasets()
    estimator = liv.LIVLimitEstimator(n_resamples=39, budget=True, levels=[0.9], stochastic=True, checkpoints=folder)
    estimator.run(datasets[:2]).write(folder)
    liv.LIVLimitEstimator().run([samples.flare(count=120), steady_photons()]).write(folder / "steady")
    liv.share_lambda(datasets)
    datasets.write(folder / "datasets.yaml", folder / "models.yaml", write_covariance=False)
    stored = Datasets.read(folder / "datasets.yaml", folder / "models.yaml")
    calibration = liv.LIVCalibrationEstimator(**TOYS, checkpoint=folder / "toys.jsonl").run(stored["flare"])
    calibration.write(folder / "calibration.ecsv")
    (folder / "config.yaml").write_text("format_version: 1\ndatasets: datasets.yaml\nmodels: models.yaml\n")
    write_ecsv(folder / "limits.ecsv", liv.reproduce_paper()[:8])
    analysis = liv.LIVAnalysis({"sources": [{"name": "Mrk 501", "data": {"preset": "Mrk 501"}}]})
    write_ecsv(folder / "limit_table.ecsv", analysis.table(lag_models=["jp"]))
    write_ecsv(folder / "stability.ecsv", liv.LIVStabilityEstimator().run(samples.flare(count=200)))
    absorption = liv.LIVAbsorptionSpectralModel(0.034, lambda_liv=10)
    absorption.shape_30um.value = 0.4
    absorbed = SkyModel(PowerLawSpectralModel() * absorption, name="absorbed")
    Models([absorbed]).write(folder / "absorption.yaml", write_covariance=False)
    expected = {
        "stat": datasets.stat_sum(),
        "n_events": [dataset.n_events for dataset in datasets],
        "free": [[p.name, p.value] for p in datasets.parameters.free_parameters],
    }
    (folder / "expected.json").write_text(json.dumps(expected) + "\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
