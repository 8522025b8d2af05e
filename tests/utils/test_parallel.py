"""Numbered tasks give one answer wherever they run."""

import multiprocessing
import os
from concurrent.futures import ThreadPoolExecutor

from gammapy_liv.utils import parallel
from gammapy_liv.utils.checkpoint import Checkpoint
from gammapy_liv.utils.executors import open_executor
from gammapy_liv.utils.parallel import Workers, generator


def draw(number, rng):
    return rng.random()


def process(number, rng):
    return os.getpid()


def test_a_short_job_starts_no_worker():
    others = multiprocessing.active_children()
    with open_executor(jobs=2) as pool:
        assert Workers(pool).run(process, 3, 0) == [os.getpid()] * 3
        assert set(multiprocessing.active_children()) <= set(others)


def test_results_come_in_the_order_of_their_numbers(tmp_path, monkeypatch):
    expected = [generator(3, number).random() for number in range(40)]
    # Fewer batches carry the task than there are threads, so some threads must ask for it.
    monkeypatch.setattr(parallel, "_MOST_BYTES", 1)
    Checkpoint(tmp_path / "saved", "job", 3).add({number: generator(3, number).random() for number in (90, 7, 0)})
    with ThreadPoolExecutor(9) as pool:
        for executor in (None, pool):
            assert Workers(executor).run(draw, 40, 3, batch=3) == expected
            checkpoint = Checkpoint(tmp_path / "saved", "job", 3)
            assert Workers(executor).run(draw, 40, 3, checkpoint=checkpoint) == expected
            assert Workers(executor).start(draw, len(expected), 3)() == expected


def test_the_bar_tells_the_time_left(capsys):
    Workers(progress=True).run(draw, 5, 0, label="Drawing")
    assert "Drawing" in (shown := capsys.readouterr().err) and "0/5 [00:00<" in shown
