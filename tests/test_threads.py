import itertools
import os
import threading
import time

import pytest

from sweep._run.tiles import Writer
from sweep._support.progress import Lines
from sweep._support.threads import run_on_threads, usable_cores
from sweep_kernels.simd.stop import Stopped


def test_every_tile_runs_once_across_batches():
    results = []
    run_on_threads(lambda index, stop: index, range(1200), 2, results.append)
    assert sorted(results) == list(range(1200))


@pytest.mark.parametrize("error", [KeyboardInterrupt, OSError])
def test_an_error_stops_running_work_and_waits_for_it(error):
    turns, started, drained = itertools.count(), threading.Event(), []

    def work(index, stop):
        if next(turns) == 0:
            assert started.wait(60), "the second worker never ran"
            raise error
        started.set()
        while not stop.flag[0]:
            time.sleep(0.001)
        drained.append(index)

    # The indices never end, so this returns only if they are taken a batch at a time.
    with pytest.raises(error):
        run_on_threads(work, itertools.count(), 2, print)
    assert len(drained) == 1


def test_a_tile_that_outlasts_its_run_is_not_stored():
    stored = []
    write = Writer(lambda index, blocks: stored.append(index))
    write(0, {"status": [1]})
    write.close()
    with pytest.raises(Stopped):
        write(1, {"status": [1]})
    assert stored == [0]


def test_the_default_workers_respect_affinity(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda process: {3}, raising=False)
    assert usable_cores() == 1


def test_a_log_gets_a_line_for_each_tenth_or_minute(capsys):
    lines = Lines(1000, 100, clock=iter([0, 0.5, 10, 11, 70, 80]).__next__)
    for points in (100, 100, 1, 99, 600):
        lines.update(points)
    assert capsys.readouterr().err.splitlines() == [
        "300 of 1,000 points (30%), 00:35 left",
        "400 of 1,000 points (40%), 02:20 left",
    ]
