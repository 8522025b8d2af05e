"""Resamples that are interrupted give the result of an unbroken run."""

import json
import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
import yaml

import gammapy_liv as liv
from gammapy_liv.cli.main import main
from gammapy_liv.inference.resampling.task import ResampleTask
from gammapy_liv.report.methods import methods
from gammapy_liv.stats.profile import Profile
from tests import samples


def source():
    return samples.attach(samples.from_table(samples.photon_table(count=200)))


def calibrated(dataset=None, n_resamples=39, **options):
    estimator = liv.LIVLimitEstimator(intervals="calibrated", n_resamples=n_resamples, checks=False, **options)
    return estimator.run(dataset or source())


@pytest.fixture
def parabolas(monkeypatch):
    """Resamples that cost nothing. They ignore the data, so only a checkpoint's digest can tell two jobs apart."""

    def draw(task, number, rng):
        z = np.array([-9.0, 0.0, 9.0])
        shifts = rng.standard_normal(len(task.resamplers))
        return [Profile(100 * (z + shift), z**2, z / 50, np.ones(3, bool)) for shift in shifts]

    monkeypatch.setattr(ResampleTask, "__call__", draw)


@pytest.fixture
def drawn(monkeypatch):
    """The number of each resample that is drawn in this process."""
    numbers, draw = [], ResampleTask.__call__
    monkeypatch.setattr(ResampleTask, "__call__", lambda *args: numbers.append(args[1]) or draw(*args))
    return numbers


def test_a_checkpoint_serves_any_number_of_resamples(tmp_path, parabolas, drawn):
    with ThreadPoolExecutor(2) as pool:
        default = calibrated(n_resamples=None, executor=pool, checkpoints=tmp_path)
    assert len(default.parts[0].resamples) == 399 and "from 399 lag-free" in str(methods(default))
    assert liv.combine_results([default]).rises == default.rises
    assert calibrated(n_resamples=59, checkpoints=tmp_path).to_dict() == calibrated(n_resamples=59).to_dict()
    drawn.clear()
    assert len(calibrated(n_resamples=401, checkpoints=tmp_path).parts[0].resamples) == 401 and drawn == [0, 399, 400]


def test_a_checkpoint_serves_its_own_job_alone(tmp_path, parabolas, drawn, caplog):
    expected = calibrated().to_dict()
    assert calibrated(checkpoints=tmp_path).to_dict() == expected
    (path,) = tmp_path.iterdir()
    whole = path.read_text()
    path.write_text(whole[:-9])
    drawn.clear()
    assert calibrated(checkpoints=tmp_path).to_dict() == expected and drawn == [0, 38]

    moved, frozen, farther = source(), source(), source()
    events = moved.event_data.events
    times = events.time.copy()
    times[0] += 1e-3
    moved = samples.attach(moved.with_data(moved.event_data.with_events(replace(events, time=times))))
    samples.delay(frozen).template.freeze()
    samples.delay(farther).redshift.value *= 1.01
    for dataset, seed in ((moved, 0), (frozen, 0), (farther, 0), (source(), 1)):
        drawn.clear()
        calibrated(dataset, seed=seed, checkpoints=tmp_path)
        assert drawn == list(range(39))
    assert path.read_text() == whole

    header, first, *rest = whole.splitlines(keepends=True)
    of_other_code = json.dumps(json.loads(rest[0]) | {"toy": 0}) + "\n"
    for text in ("no checkpoint\n", header + of_other_code + rest[2], header + first + '{"toy": 1, "result": [{}]}\n'):
        path.write_text(text)
        caplog.clear()
        assert calibrated(checkpoints=tmp_path).to_dict() == expected and "start afresh" in caplog.text


@pytest.mark.skipif(os.name != "posix", reason="it sends a POSIX signal")
def test_a_killed_run_resumes(tmp_path, drawn, request):
    samples.photon_table(count=200).write(tmp_path / "photons.ecsv")
    template = {"shape": "gaussian", "peak": "490 s", "width": "70 s"}
    photons = {"name": "a", "redshift": 0.1, "data": {"events": "photons.ecsv"}, "template": template}
    config = tmp_path / "config.yaml"
    config.write_text(yaml.safe_dump({"sources": [photons], "intervals": "calibrated", "budget": False}))
    out = tmp_path / "out"
    arguments = ["run", str(config), "--quiet", "--out", str(out)]

    def saved():
        return sum(path.read_bytes().count(b"\n") - 1 for path in out.glob("checkpoints/resamples-*.jsonl"))

    command = [sys.executable, "-m", "gammapy_liv.cli.main", *arguments, "--jobs", "2", "--toys", "10000"]
    with subprocess.Popen(command, cwd=request.config.rootpath) as process:
        while saved() < 30 and process.poll() is None:
            time.sleep(0.01)
        process.kill()
    assert process.returncode == -9
    assert main([*arguments, "--jobs", "1", "--toys", "59"]) == 0
    assert len(drawn) <= 30 and not (out / "checkpoints").exists()
    unbroken = liv.LIVAnalysis(config, n_resamples=59).run()
    assert liv.LIVResult.read(out).rises == pytest.approx(unbroken.rises, rel=1e-6)
