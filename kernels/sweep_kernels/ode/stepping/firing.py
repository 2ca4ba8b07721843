"""What a lane does between two segments: it fires the events that are due, and takes its side of each condition."""

from sweep_kernels.simd.control_flow import rolled, seldom
from sweep_kernels.simd.lanes import Mask, any_lane, larger, smaller, splat, splat_truth, where
from sweep_kernels.simd.memory import update
from sweep_kernels.simd.numba_types import njit

from .equations import apply_event, event_conditions, take_due_events, take_sides
from .guards import slack
from .work import Work

MOST_ROUNDS = 100  # Of events that set each other off at one moment.
# In slacks, between two firings of an event. Events that close in on a limit must be stopped while they can still be
# told apart, or the run would pass the limit as if they had ended.
SHORTEST_GAP = 2.0**14
FINEST_SWING, WIDEST_SWING = 1e-9, 1e-6  # The switches until then number about one over its square root.


@njit
def piled_up(work: Work) -> Mask:
    return work.events.piled_up > 0.0 if work.events.present else splat_truth(False)


@njit
def _fire(work: Work, k: int, due: Mask) -> None:
    events, t = work.events, work.t
    apply_event(work.f, k, due)
    if not events.dated[k]:
        crowded = (t > events.latest[k]) & (t - events.latest[k] < SHORTEST_GAP * slack(work))
        events.piled_up = where(due & crowded, k + 1, events.piled_up)
    update(events.first, k, due & (events.counts[k] == 0.0), t)
    update(events.latest, k, due, t)
    update(events.counts, k, due, events.counts[k] + 1.0)


@njit
def _fire_all(work: Work, fresh: Mask) -> None:
    """All that are due fire, in order, before the conditions are looked at again."""
    events, last_fired = work.events, where(fresh, 1.0, 0.0)
    take_due_events(work.f, fresh, events.waiting)
    for _ in range(rolled(MOST_ROUNDS)):
        busy = last_fired > 0.0
        if not any_lane(busy):
            break
        event_conditions(work.f, events.truths)
        last_fired = splat(0.0)
        for k in range(events.count):
            due = busy & ((events.waiting[k] > 0.0) | (events.truths[k] > events.held[k]))
            update(events.held, k, busy, events.truths[k])
            if seldom(due):
                _fire(work, k, due)
                events.waiting[k] -= where(due, 1.0, 0.0)
                last_fired = where(due, k + 1, last_fired)
    events.piled_up = where(last_fired > 0.0, last_fired, events.piled_up)


@njit
def fire(work: Work, fresh: Mask) -> None:
    """Call once the new segment's time is stored."""
    margin, swing = slack(work), smaller(WIDEST_SWING, larger(FINEST_SWING, 100.0 * work.rtol))
    if work.events.present:
        _fire_all(work, fresh & ~piled_up(work))
    take_sides(work.f, fresh, margin, swing)
