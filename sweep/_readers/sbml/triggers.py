"""Says an SBML trigger in the terms of our events.

Our conditions on time take the value that they have just after each moment, so `t > 5` holds at 5. In SBML it does not,
and the value stored at 5 is from before the event. Such comparisons are therefore made an `INSTANT` late.
"""

from typing import NamedTuple

from sweep._support.errors import InputError

from .contents import Event
from .dynamics import Dynamics
from .formulas import (
    COMPARISONS,
    CONDITIONS,
    TIME,
    Formula,
    all_of,
    any_of,
    apply,
    named,
    negative,
    number,
    opposite,
    rewrite,
    substitute,
    total,
    truth,
)

INSTANT = named(".instant")
_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<=", "==": "=="}
_STEPS = frozenset(["floor", "ceil", "trunc", *CONDITIONS])


class Trigger(NamedTuple):
    """One of `at` and `when`."""

    at: Formula | None = None
    when: Formula | None = None
    at_start: bool = True
    moment: tuple[float, bool] | None = None  # if `at` is a plain number: that, and whether it is an instant late


def read_trigger(event: Event, dynamics: Dynamics, start: float) -> Trigger | None:
    """None if it never fires."""
    condition = truth(dynamics.written_out(event.trigger, [TIME.name]))
    sign, time = _against_time(_opening(condition, start))
    if sign in (">", ">=", "==") and dynamics.varying.isdisjoint(time.names):
        return _timed(sign, time, event.at_start, start)
    return Trigger(when=rewrite(condition, lambda x: _exact(x, event, dynamics)), at_start=event.at_start)


def _against_time(x: Formula) -> tuple[str, Formula]:
    """The sign and the right side, if this compares time itself with something else."""
    if x.op in COMPARISONS:
        a, b = x.args
        for left, sign, right in (a, x.op, b), (b, _MIRRORED[x.op], a):
            if left == TIME and TIME.name not in right.names:
                return sign, right
    return "", x


def _opening(condition: Formula, start: float) -> Formula:
    """A window such as `t > 4 and t < 12` turns true when its first half does."""
    if condition.op == "and" and len(condition.args) == 2:
        for first, second in condition.args, condition.args[::-1]:
            (opens, low), (closes, high) = _against_time(first), _against_time(second)
            if opens in (">", ">=") and closes in ("<", "<=") and low.op == high.op == "number":
                return first if max(low.value, start) < high.value else condition
    return condition


def _timed(sign: str, time: Formula, at_start: bool, start: float) -> Trigger | None:
    is_late, first = sign == ">", number(start)
    at = total([time, INSTANT]) if is_late else time
    catches_up = at_start and sign != "=="
    if time.op == "number":
        if time.value > start or (time.value == start and (is_late or at_start)):
            return Trigger(at=at, moment=(time.value, is_late))
        return Trigger(at=first, moment=(start, False)) if catches_up else None
    if catches_up:
        return Trigger(at=apply("max", at, first))
    if is_late or at_start:
        return Trigger(at=at)
    return Trigger(at=apply("choice", at, apply(">", at, first), number(start - 1)))


def _exact(x: Formula, event: Event, dynamics: Dynamics) -> Formula:
    """A comparison that, just after each moment, has the value that `x` has at that moment."""
    if x.op not in COMPARISONS or not any(_glides(arg, dynamics) for arg in x.args):
        return x
    on_states = any(name in dynamics.moving for name in x.names - {TIME.name})
    if on_states or any(arg.ops & _STEPS for arg in x.args if TIME.name in arg.names):
        if x.op == "==":
            raise InputError(
                f"the event '{event.name}' tests a changing value for equality, which a solver cannot hit. "
                "Compare with '<' or '>' in its trigger."
            )
        return x
    if x.op == "==":
        return all_of(*(_exact(apply(sign, *x.args), event, dynamics) for sign in ("<=", ">=")))
    sign, time = _against_time(x)
    if sign:
        return apply(sign, TIME, total([time, INSTANT])) if sign in (">", "<=") else x
    before = substitute(x, {TIME.name: total([TIME, negative(INSTANT)])})
    if "=" in x.op:
        return any_of(x, before)
    return all_of(x, opposite(apply(_MIRRORED[x.op] + "=", *before.args)))


def _glides(x: Formula, dynamics: Dynamics) -> bool:
    """Whether it changes between events other than in steps."""
    if x.op in _STEPS or dynamics.moving.isdisjoint(x.names):
        return False
    if x.name in dynamics.rules:
        return _glides(dynamics.written_out(x, dynamics.moving), dynamics)
    return x.op == "name" or any(_glides(arg, dynamics) for arg in x.args)
