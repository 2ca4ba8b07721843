"""The loop that takes orbits from their starts to their verdicts, one leg at a time.

It is compiled once for all models. It reaches a model through the integrators that it calls, and through one program.
"""

from sweep_kernels.ode import rows
from sweep_kernels.simd.bytecode import INPUTS, OUTPUTS
from sweep_kernels.simd.instructions import run
from sweep_kernels.simd.lanes import lane_count
from sweep_kernels.simd.memory import Integers, Rows, Table
from sweep_kernels.simd.numba_types import njit
from sweep_kernels.simd.points import column, row_of
from sweep_kernels.simd.tables import CALL_WORDS
from sweep_kernels.simd.transfer import get_entry, invoke, is_set, peek, poke, set_entry

from .legs import begin_leg, choose_method, end_leg
from .records import FOLLOWING, METHODS, NEW, model_at, orbit_at, turn_at
from .verdicts import forget_turns, judge


@njit
def _describe(
    code: Integers, registers: Rows, queue: Integers, count: int, n: int, orbits: Table, given: Table
) -> None:
    """Run the model's program on each orbit's coordinates and on what is `given`, and put the results first."""
    for first in range(0, count, lane_count()):
        lanes = min(count - first, lane_count())
        for lane in range(lanes):
            point = queue[first + lane]
            for row in range(code[INPUTS]):
                poke(
                    registers, row, lane, get_entry(orbits, row, point) if row < n else get_entry(given, row - n, point)
                )
        run(code, registers)
        for lane in range(lanes):
            for row in range(code[OUTPUTS]):
                set_entry(orbits, row, queue[first + lane], peek(registers + code[INPUTS], row, lane))


@njit
def follow(
    queue: Integers,
    waiting: int,
    stop: Integers,
    n: int,
    shared: Table,
    scratch: Table,
    orbits: Table,
    code: Integers,
    registers: Rows,
    given: Table,
    integrators: Integers,
    runners: Integers,
    clock: Table,
    y: Table,
    floor: Table,
    watched: Table,
    crossings: Table,
    memory: Table,
    remembered: int,
) -> None:
    """Follow the `waiting` points of `queue` until each has a fate, or wants a method that is not compiled yet.

    `integrators` has a call for each method, which takes its points from `runners`, and works on the tables after that.
    """
    model, turn = model_at(column(shared, 0), n), turn_at(column(scratch, 0), n)
    _describe(code, registers, queue, waiting, n, orbits, given)
    for place in range(waiting):
        orbit = orbit_at(column(orbits, queue[place]), n)
        if orbit.fate == NEW:
            forget_turns(model, orbit)
        orbit.fate, orbit.towards_pause = FOLLOWING, 0.0

    while waiting and not is_set(stop):
        ready = 0
        for place in range(waiting):
            point = queue[place]
            orbit = orbit_at(column(orbits, point), n)
            choose_method(model, orbit)
            if orbit.fate == FOLLOWING and integrators[orbit.method * CALL_WORDS]:
                begin_leg(
                    model, orbit, column(clock, point), column(y, point), column(floor, point), column(watched, point)
                )
                for row in range(remembered):  # It may have been moved, so it takes its side of each switch afresh.
                    set_entry(memory, row, point, 0.0)
                queue[ready], ready = point, ready + 1
        waiting = ready

        for method in range(METHODS):
            count = 0
            for place in range(waiting):
                if orbit_at(column(orbits, queue[place]), n).method == method:
                    runners[count], count = queue[place], count + 1
            if count:
                invoke(integrators + method * CALL_WORDS, count)

        for place in range(waiting):
            point = queue[place]
            end_leg(
                model,
                orbit_at(column(orbits, point), n),
                column(clock, point),
                column(y, point),
                row_of(crossings, point),
            )
        _describe(code, registers, queue, waiting, n, orbits, given)
        for place in range(waiting):
            orbit, own = orbit_at(column(orbits, queue[place]), n), column(clock, queue[place])
            orbit.fate = judge(model, orbit, turn, int(own[rows.STATUS]), own[rows.CROSSED] > 0)
