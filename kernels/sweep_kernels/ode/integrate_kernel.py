"""The integration kernel: lanes take points from a queue, step together, and hand them back when done."""

from typing import Any

from sweep_kernels.simd.compiler import compile_kernel
from sweep_kernels.simd.lanes import Mask, any_lane, count_lanes, intrinsic, lane_bits, lowest_bit, where
from sweep_kernels.simd.memory import Integers, Numbers, Rows, Table, align_stack, local_rows
from sweep_kernels.simd.transfer import gather, is_set, load_lane, peek, poke, scatter, store_lane
from sweep_kernels.simd.translation import formula, helper

from .observers import Observers
from .rows import CLOCK_ROWS, CROSSED, FRESH, NEXT_TIME, OWNER, SAVED
from .time_stepping import TimeStepping
from .variant import Variant

INF = float("inf")


def _due(variant: Variant) -> Any:
    @formula
    def due(work: Rows) -> Mask:
        return Observers(variant, work).due()

    return due


def _recorder(variant: Variant) -> Any:
    """The function that writes out crossings and output times after a step.

    Each array starts with a spare record. Lanes with nothing to write use that, which costs less than a branch.
    """
    n, between = len(variant.system.states), variant.rows["between"]
    columns, is_due = variant.system.kept, _due(variant)

    @formula
    def put_states(work: Rows, due: Mask, times: Numbers, count: int, saved: Numbers, single: int) -> None:
        # The next times are fetched first, so that the wait for them overlaps the interpolation.
        time = work[NEXT_TIME]
        work[SAVED] = work[SAVED] + where(due, 1.0, 0.0)
        work.update(NEXT_TIME, due, gather(times, work[SAVED]))
        Observers(variant, work).at_time(time)
        values = work + between
        if columns != tuple(range(len(columns))):
            values = local_rows(len(columns))
            for column, row in enumerate(columns):
                values[column] = work[between + row]
        scatter(saved, where(due, work[OWNER] * count + work[SAVED], 0.0), values, len(columns), single)

    @formula
    def put_crossings(work: Rows, crossed: Mask, crossings: Numbers, kept: int) -> None:
        before = work[CROSSED] - 1.0
        slot = before - intrinsic("floor", before / kept) * kept
        scatter(crossings, where(crossed, work[OWNER] * kept + slot + 1.0, 0.0), work + between, n + 1, 0)

    @helper
    def record(
        work: Rows,
        crossed: Mask,
        crossings: Numbers,
        kept: int,
        times: Numbers,
        count: int,
        saved: Numbers,
        single: int,
    ) -> None:
        if variant.watches and any_lane(crossed):
            put_crossings(work, crossed, crossings, kept)
        due = is_due(work)
        while any_lane(due):
            put_states(work, due, times, count, saved, single)
            due = is_due(work)

    return record


def build(variant: Variant) -> bytes:
    rows, width, dense = variant.rows, variant.width, variant.dense
    n, watch_rows = len(variant.system.states), len(variant.system.states) * variant.dense
    peak_rows, inputs, is_due = 2 * variant.system.followed * dense, len(variant.system.inputs), _due(variant)
    patience, slack = width / 4, width / 8
    record: Any = _recorder(variant) if dense else None

    @formula
    def conclude(work: Rows) -> Mask:
        return TimeStepping(variant, work).conclude()

    @formula
    def begin(work: Rows) -> Mask:
        return TimeStepping(variant, work).begin()

    @formula
    def step(work: Rows) -> Mask:
        align_stack()
        return TimeStepping(variant, work).step()

    @formula
    def running(work: Rows) -> Mask:
        return TimeStepping(variant, work).running()

    @formula
    def retire(work: Rows, lane: int, column: int, clock: Table, *tables: Table) -> None:
        counts = {"y": n, "peak": peak_rows, "parameters": inputs * variant.system.restarts}
        store_lane(work, clock, CLOCK_ROWS, column, lane)
        for (name, count), table in zip(counts.items(), tables, strict=True):
            store_lane(work + rows[name], table, count, column, lane)

    @formula
    def admit(work: Rows, lane: int, column: int, clock: Table, *tables: Table) -> None:
        counts = {"y": n, "peak": peak_rows, "watched": watch_rows, "floor": n, "parameters": inputs}
        load_lane(work, clock, CLOCK_ROWS, column, lane)
        for (name, count), table in zip(counts.items(), tables, strict=True):
            load_lane(work + rows[name], table, count, column, lane)

    def integrate(
        work: Rows,
        queue: Integers,
        waiting: int,
        stop: Integers,
        clock: Table,
        y: Table,
        peak: Table,
        watched: Table,
        floor: Table,
        parameters: Table,
        crossings: Numbers,
        kept: int,
        times: Numbers,
        count: int,
        saved: Numbers,
        single: int,
    ) -> None:
        taken = 0
        while not is_set(stop):
            finished = lane_bits(conclude(work))
            while finished:
                lane, finished = lowest_bit(finished), finished & (finished - 1)
                column = int(peek(work, OWNER, lane))
                if column >= 0:
                    retire(work, lane, column, clock, y, peak, parameters)
                    poke(work, OWNER, lane, -1.0)
                    poke(work, NEXT_TIME, lane, INF)
                if taken < waiting:
                    admit(work, lane, queue[taken], clock, y, peak, watched, floor, parameters)
                    poke(work, OWNER, lane, float(queue[taken]))
                    poke(work, FRESH, lane, 1.0)
                    poke(work, NEXT_TIME, lane, times[int(peek(work, SAVED, lane))])
                    taken += 1
            if not any_lane(work[OWNER] >= 0.0):
                return
            crossed = begin(work)
            # Refilling costs about a quarter of a step, so it waits until that many lane steps have gone idle.
            # The slack keeps similar points in step, so that their peaks share the work between steps.
            idle = 0.0
            while True:
                if dense and any_lane(crossed | is_due(work)):
                    record(work, crossed, crossings, kept, times, count, saved, single)
                live = count_lanes(running(work))
                if idle >= patience or not live or (variant.detours and is_set(stop)):
                    break
                idle += width - live - slack
                crossed = step(work)

    return compile_kernel(integrate, width)
