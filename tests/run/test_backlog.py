"""Cutting tiles into tasks, on a simulated clock."""

import heapq
import itertools

import pytest

from sweep._run.backlog import Backlog

SCHEDULER = 0.004  # seconds for a task


def simulate(tiles, threads, seconds):
    """The time taken and the tasks, if the scheduler sends one task at a time to the first thread that is free."""
    backlog, free, flying, sent, now, tasks = Backlog(iter(range(tiles))), [0.0] * threads, [], 0.0, 0.0, []
    while True:
        for task in backlog.cut(threads, len(flying)):
            sent = max(sent, now) + SCHEDULER
            end = max(heapq.heappop(free), sent) + seconds * len(task)
            heapq.heappush(free, end)
            heapq.heappush(flying, (end, len(task)))
            tasks.append(task)
        if not flying:
            return now, tasks
        now, count = heapq.heappop(flying)
        backlog.measure(count, count * seconds, 0)


@pytest.mark.parametrize(("tiles", "threads", "seconds"), [(2_000_000, 1000, 0.07), (150, 2, 0.07), (400, 8, 30)])
def test_threads_are_kept_busy_to_the_end_and_get_each_tile_once(tiles, threads, seconds):
    taken, tasks = simulate(tiles, threads, seconds)
    assert list(itertools.chain(*tasks)) == list(range(tiles))
    # Starting and ending each cost about a tile, and the time to send every thread a task.
    assert taken - tiles * seconds / threads < 3 * (seconds + SCHEDULER * threads)
    assert len(tasks) * SCHEDULER < taken / 3


def test_results_that_travel_bound_a_task_and_tiles_are_not_listed_in_advance():
    backlog = Backlog(itertools.count())
    backlog.measure(1, 0.001, 5_000_000)
    assert backlog.cut(2, 2) == [[0, 1, 2], [3, 4, 5]]


def test_tasks_follow_a_change_in_cost():
    backlog = Backlog(itertools.count())
    backlog.measure(100, 1, 0)
    assert len(backlog.cut(1, 1)[0]) == 100
    for _ in range(12):
        backlog.measure(1, 3, 0)
    assert len(backlog.cut(1, 1)[0]) == 1
