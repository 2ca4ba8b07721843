"""The susceptible state from which the members of a later stage of infection came."""

import numpy as np

from sweep._dynamics.structure.connectivity import distances, reachable
from sweep._dynamics.vector_field import VectorField


def inherited_sources(field: VectorField, feeds: np.ndarray, source: dict[int, int]) -> dict[int, int]:
    """`feeds[k, j]` says that members of k move on to j, and `source` holds the states that infections start in.

    The infected also age and travel, so many of those can lead to one state. It takes the source of its own group.
    """
    reach, starts, members = reachable(feeds), np.array(list(source), int), field.model.members
    groups = [set(members[name].at.items()) if name in members else set() for name in field.names]
    steps, inherited = None, {}
    for j in field.infected:
        found = np.flatnonzero(reach[starts, j])
        if j in source or not found.size:
            continue
        shared = np.array([len(groups[k] & groups[j]) for k in starts[found]])
        found = found[shared == shared.max()]
        if len(found) > 1:
            # Of two, one that leads to a nearer one belongs to a group further back.
            steps = distances(feeds, list(source)) if steps is None else steps
            nearer = steps[found, j] < steps[found, j, None]
            found = found[~(reach[np.ix_(starts[found], starts[found])] & nearer).any(axis=1)]
        inherited[j] = source[starts[found[0]]]
    return inherited
