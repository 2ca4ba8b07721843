"""Following a state through a trough of any depth, because its depth decides when the state comes back.

A point passes through up to three levels, and one that has no trough never leaves the first.

1. A step's error is small beside each state's floor, or the total of its group.
2. Once that is too loose for a state that can recover, the error is small beside each state itself.
3. Before such a state leaves the range of floats, the point goes on in the coordinates of `compression`.

`tolerances.enter_troughs` moves a point on, and `Ensemble` changes its coordinates.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

from sweep_kernels.expressions.graph import Node


class Share(NamedTuple):
    """Of a state with a rate like x*(1 - x)*..., which can come back from any nearness to 1 as well as to 0."""

    complement: Node  # the factor 1 - x, as it stands in the rate
    slope: float  # of that by x
    limit: float  # where it is zero


class Troughs(NamedTuple):
    """In terms of symbols, so that it serves every system that has some of them as states."""

    depths: Mapping[Node, float]  # the states that can recover, each with the size at which it is compressed
    growing: Collection[Node]  # those of them that grow by themselves, and are watched on their way up from zero too
    shares: Mapping[Node, Share]  # those of them that have a limit
    held: Collection[Node]  # those and the states that may feed them, which are all followed alike
    sets: Sequence[Collection[Node]]  # the states that tend to be small together


NO_TROUGHS = Troughs({}, (), {}, (), ())
NEAREST_LIMIT = 0.01  # Of a share's limit: the distance from it at which the share is compressed.


class Watch(NamedTuple):
    """What the kernel looks at after each step."""

    state: int
    limit: float  # the value that the state can come back from
    depth: float  # the distance from that at which it is compressed
    growing: bool


def watches(troughs: Troughs, states: Sequence[Node]) -> Iterator[Watch]:
    for i, x in enumerate(states):
        if x in troughs.depths:
            yield Watch(i, 0.0, troughs.depths[x], x in troughs.growing)
        if share := troughs.shares.get(x):
            yield Watch(i, share.limit, NEAREST_LIMIT * share.limit, False)
