"""What all curves in a plane share: following one both ways from a point, and joining it to the points that end it."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from .arclength import NoConvergence, S, Step, correct
from .locus import surface
from .solutions import Curve, End, Special, lies_on

BETWEEN = 4  # Vertices to a step, so that a curve is smooth at any size in print.
NEAR_EDGE = 1e-3  # A model often degenerates at an edge, where a rate or an amplitude is 0.


class Vertex(NamedTuple):
    place: np.ndarray
    x: np.ndarray
    period: float
    direction: str
    outline: np.ndarray  # tells it from other curves through the same place


Half = tuple[list[Vertex], End]


def onto_curve(start: S, direction: np.ndarray | None = None) -> tuple[S, np.ndarray]:
    """A solution beside `start`, and the tangent there."""
    if direction is None:
        ways = surface(start.jacobian[:-1])
        first, second = ways @ start.jacobian[-1]
        direction = (second * ways[0] - first * ways[1]) / np.hypot(first, second)
    point, tangent, _ = correct(start, start.z, direction, 1e-2)
    if np.abs(point.z - start.z)[-point.axes :].max() > 1e-4:
        raise NoConvergence
    return point, tangent


def between(step: Step[S], first: Vertex, last: Vertex, share: float = 1) -> list[Vertex]:
    """The vertices after `first`, up to `last`, which lies at this `share` of the step."""
    vertices = []
    for part in np.arange(1, BETWEEN) / BETWEEN:
        place = step.guess(part * share)[-2:]
        outline = np.append(place, (first.outline + part * (last.outline - first.outline))[2:])
        vertices.append(
            Vertex(place, np.full_like(first.x, np.nan), np.nan, first.direction or last.direction, outline)
        )
    return [*vertices, last]


def has_closed(vertices: Sequence[Vertex]) -> bool:
    """Whether the last step has passed the first vertex, going the same way."""
    if len(vertices) < 8 * BETWEEN:
        return False
    path = np.array([vertex.outline for vertex in vertices[-BETWEEN - 1 :]])
    furthest = max(np.linalg.norm(each.outline - vertices[0].outline) for each in vertices[::BETWEEN])
    onward = furthest > 1e-3 and (path[-1] - path[0]) @ (vertices[1].outline - vertices[0].outline) > 0
    return bool(onward) and lies_on(vertices[0].outline, path[[0, -1]], 0.1, 1e-5)


def when_lost(vertices: Sequence[Vertex]) -> End:
    return End.EDGE if np.abs(vertices[-1].place - 0.5).max() > 0.5 - NEAR_EDGE else End.LOST


def ending_at(half: Half, points: Sequence[Special], kind: str, reach: float) -> Half:
    """Take a curve on to the point of this `kind` that it has nearly come to, where its equations are singular."""
    vertices, last = half[0], half[0][-1]
    near = [point for point in points if point.kind == kind and np.abs(point.place - last.place).max() < reach]
    if not near:
        return half
    point = min(near, key=lambda point: np.abs(point.place - last.place).max())
    final = last._replace(place=point.place, x=point.x, period=np.nan, outline=np.append(point.place, last.outline[2:]))
    return [*vertices, final], End(kind)


def both_ways(kind: str, follow: Callable[[int], Half]) -> tuple[Curve, np.ndarray]:
    """The curve, and the outline of each vertex. `follow` is given 1 or -1."""
    onward, last = follow(1)
    back, first = (onward[:1], last) if last is End.CLOSED else follow(-1)
    places, x, periods, directions, outlines = map(np.array, zip(*back[:0:-1], *onward, strict=True))
    return Curve(kind, places, x, periods, directions, (first, last)), outlines
