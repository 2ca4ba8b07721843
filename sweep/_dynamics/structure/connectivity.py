"""Which states lead to which, for a directed graph given as a boolean matrix (from, to)."""

import numpy as np

LARGEST_PLAIN = 64  # Beyond this, SciPy's searches repay the time that it takes to import them.


def components(linked: np.ndarray) -> list[list[int]]:
    """The strongly connected components, in the order of their first members."""
    if len(linked) <= LARGEST_PLAIN:
        reach = reachable(linked)
        labels = [row.argmax() for row in reach & reach.T]
    else:
        from scipy.sparse import csgraph, csr_array

        labels = csgraph.connected_components(csr_array(linked), connection="strong")[1]
    groups: dict[int, list[int]] = {}
    for member, label in enumerate(labels):
        groups.setdefault(label, []).append(member)
    return list(groups.values())


def reachable(linked: np.ndarray) -> np.ndarray:
    """[i, j] says whether a path leads from i to j. Both matrices are (n, n). Warshall's algorithm, on packed bits."""
    n = len(linked)
    reach = np.packbits(linked | np.eye(n, dtype=bool), axis=1)
    for middle in range(n):
        reach[(reach[:, middle // 8] & (128 >> middle % 8)).nonzero()] |= reach[middle]
    return np.unpackbits(reach, axis=1, count=n).astype(bool)


def distances(linked: np.ndarray, starts: list[int]) -> np.ndarray:
    """The fewest links from each of `starts` to each state, shape (start, n). Infinite where there is no path."""
    result = np.full((len(starts), len(linked)), np.inf)
    ahead = [np.flatnonzero(row).tolist() for row in linked]
    for row, start in zip(result, starts, strict=True):
        found, queue = {start: 0}, [start]
        for i in queue:
            new = [j for j in ahead[i] if j not in found]
            found |= dict.fromkeys(new, found[i] + 1)
            queue += new
        row[queue] = list(found.values())
    return result
