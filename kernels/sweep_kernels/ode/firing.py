"""What a lane does between two segments: it fires the events that are due, and takes its side of each condition."""

from sweep_kernels.expressions.graph import TIME
from sweep_kernels.simd.control_flow import if_any, loop
from sweep_kernels.simd.emission import emit_into, rows_of
from sweep_kernels.simd.lanes import Mask, constant_mask, equal, larger, smaller, splat, where
from sweep_kernels.simd.memory import Rows, local_rows, variable

from .breakpoints import SEGMENT
from .events import FIRED_UNTIL, PILED_UP
from .guards import slack
from .readings import assign, places
from .rows import RTOL, T
from .switches import SLACK, SWING
from .variant import Variant

MOST_ROUNDS = 100  # Of events that set each other off at one moment.
# In slacks, between two firings of an event. Events that close in on a limit must be stopped while they can still be
# told apart, or the run would pass the limit as if they had ended.
SHORTEST_GAP = 2.0**14
FINEST_SWING, WIDEST_SWING = 1e-9, 1e-6  # The switches until then number about one over its square root.


class Firing:
    def __init__(self, variant: Variant, work: Rows) -> None:
        self._system, self._work = variant.system, work
        self._places = places(variant, work) | rows_of(variant.system.states, work + variant.rows["y"])
        self._places |= {TIME: work + T}

    @property
    def piled_up(self) -> Mask:
        return self._places[PILED_UP][0] > 0.0 if self._system.events else constant_mask(False)

    def __call__(self, fresh: Mask) -> None:
        """Call once the new segment's time is stored."""
        swing = smaller(WIDEST_SWING, larger(FINEST_SWING, 100.0 * self._work[RTOL]))
        system, sources = self._system, self._places | {SLACK: variable(slack(self._work)), SWING: variable(swing)}
        if system.events:
            self._fire_all(fresh & ~self.piled_up)
        assign(system.settled, sources, fresh)
        assign(system.sides, sources, fresh)

    def _fire_all(self, fresh: Mask) -> None:
        """All that are due fire, in order, before the conditions are looked at again."""
        system, sources, count = self._system, self._places, len(self._system.events)
        waiting, truths, last = local_rows(count), local_rows(count), variable(where(fresh, 1.0, 0.0))
        emit_into(waiting, system.due, sources)
        assign({FIRED_UNTIL: SEGMENT}, sources, fresh)
        for _ in loop(MOST_ROUNDS):
            busy = last[0] > 0.0
            with if_any(busy):
                emit_into(truths, system.conditions, sources)
                last[0] = 0.0
                for k, held in enumerate(system.schedule.held):
                    due = busy & ((waiting[k] > 0.0) | (truths[k] > sources[held][0]))
                    sources[held].update(0, busy, truths[k])
                    with if_any(due):
                        self._fire(k, due)
                        waiting[k], last[0] = waiting[k] - where(due, 1.0, 0.0), where(due, k + 1.0, last[0])
        sources[PILED_UP].update(0, last[0] > 0.0, last[0])

    def _fire(self, k: int, due: Mask) -> None:
        schedule, t = self._system.schedule, self._work[T]
        count, first, latest = (self._places[each[k]] for each in (schedule.counts, schedule.first, schedule.latest))
        assign(self._system.changes[k], self._places, due)
        if not schedule.events[k].at:
            crowded = (t > latest[0]) & (t - latest[0] < SHORTEST_GAP * slack(self._work))
            self._places[PILED_UP].update(0, due & crowded, splat(k + 1.0))
        first.update(0, due & equal(count[0], 0.0), t)
        latest.update(0, due, t)
        count.update(0, due, count[0] + 1.0)
