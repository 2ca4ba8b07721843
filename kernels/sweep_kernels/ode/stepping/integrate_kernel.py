"""The integration kernel: lanes take points from a queue, step together, and hand them back when done."""

from math import inf

from sweep_kernels.ode.rows import (
    BARE_CLOCK_ROWS,
    CLOCK_ROWS,
    FRESH,
    NEXT_TIME,
    OUTPUT_ORIGIN,
    OUTPUT_UNIT,
    OWNER,
    SAVED,
)
from sweep_kernels.simd.lanes import Mask, any_lane, count_lanes, floor, lane_bits, lane_count, lowest_bit, where
from sweep_kernels.simd.memory import Integers, Numbers, Rows, Table
from sweep_kernels.simd.numba_types import njit
from sweep_kernels.simd.transfer import gather, get_entry, is_set, peek, poke, scatter, scatter_single, set_entry

from .observers import output_at, output_due
from .segments import begin, conclude
from .time_stepping import ready, step
from .work import Work


@njit
def _load_lane(rows: Rows, table: Table, count: int, point: int, lane: int) -> None:
    for row in range(count):
        poke(rows, row, lane, get_entry(table, row, point))


@njit
def _store_lane(rows: Rows, table: Table, count: int, point: int, lane: int) -> None:
    for row in range(count):
        set_entry(table, row, point, peek(rows, row, lane))


@njit
def _record_crossings(work: Work, crossed: Mask, crossings: Numbers, kept: int) -> None:
    """Each point has a ring of `kept` records. Here and below, an array starts with a spare record. Lanes with nothing
    to write use that, which costs less than a branch."""
    before = work.crossed - 1.0
    slot = before - floor(before / kept) * kept
    starts = where(crossed, work.owner * kept + slot + 1.0, 0.0) * (work.n + 1)
    for row in range(work.n + 1):
        scatter(crossings, starts, row, work.between[row])


@njit
def _record_output(work: Work, due: Mask, times: Numbers, count: int, saved: Numbers, single: int) -> None:
    # The next times are fetched first, so that the wait for them overlaps the interpolation.
    time, kept = work.next_time, work.kept
    work.saved += where(due, 1.0, 0.0)
    work.next_time = where(due, work.output_origin + work.output_unit * gather(times, work.saved), time)
    output_at(work, time)
    starts = where(due, work.owner * count + work.saved, 0.0) * len(kept)
    if single:
        for column in range(len(kept)):
            scatter_single(saved, starts, column, work.between[kept[column]])
    else:
        for column in range(len(kept)):
            scatter(saved, starts, column, work.between[kept[column]])


@njit
def integrate(
    waiting: int,
    work: Work,
    queue: Integers,
    stop: Integers,
    clock: Table,
    y: Table,
    peak: Table,
    watched: Table,
    tolerances: Table,
    parameters: Table,
    crossings: Numbers,
    kept: int,
    times: Numbers,
    count: int,
    saved: Numbers,
    single: int,
) -> None:
    """Advance the `waiting` points of `queue`. `Ensemble` describes the arrays."""
    memory, width, taken = work.memory, lane_count(), 0
    peak_rows, watched_rows = 2 * work.followed * work.dense, work.n * work.dense
    clock_rows = CLOCK_ROWS if work.dense else BARE_CLOCK_ROWS
    while not is_set(stop):
        finished = lane_bits(conclude(work))
        while finished:
            lane, finished = lowest_bit(finished), finished & (finished - 1)
            point = int(peek(memory, OWNER, lane))
            if point >= 0:
                _store_lane(memory, clock, clock_rows, point, lane)
                _store_lane(work.y, y, work.n, point, lane)
                _store_lane(work.peak, peak, peak_rows, point, lane)
                _store_lane(work.parameters, parameters, work.inputs * work.restarts, point, lane)
                poke(memory, OWNER, lane, -1.0)
                poke(memory, NEXT_TIME, lane, inf)
            if taken < waiting:
                point, taken = queue[taken], taken + 1
                _load_lane(memory, clock, clock_rows, point, lane)
                _load_lane(work.y, y, work.n, point, lane)
                _load_lane(work.peak, peak, peak_rows, point, lane)
                _load_lane(work.watched, watched, watched_rows, point, lane)
                _load_lane(work.floor, tolerances, work.n, point, lane)
                _load_lane(work.parameters, parameters, work.inputs, point, lane)
                poke(memory, OWNER, lane, point)
                poke(memory, FRESH, lane, 1.0)
                if work.dense:
                    after = peek(memory, OUTPUT_UNIT, lane) * times[int(peek(memory, SAVED, lane))]
                    poke(memory, NEXT_TIME, lane, peek(memory, OUTPUT_ORIGIN, lane) + after)
        if not any_lane(work.owner >= 0.0):
            return
        crossed, idle = begin(work), 0.0
        while True:
            if work.watches and any_lane(crossed):
                _record_crossings(work, crossed, crossings, kept)
            while work.dense and any_lane(output_due(work)):
                _record_output(work, output_due(work), times, count, saved, single)
            # Refilling costs about a quarter of a step, so it waits until that many lane steps have gone idle. An
            # eighth of the lanes idle for free, which keeps similar points in step, so that their peaks share the work.
            live = ready(work)
            busy = count_lanes(live)
            if idle >= width / 4 or not busy or (work.detours and is_set(stop)):
                break
            idle += width - busy - width / 8
            crossed = step(work, live)
