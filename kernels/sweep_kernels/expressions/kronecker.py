"""Rows of a Kronecker product, such as contacts between ages times travel between places, told from their numbers."""

import numpy as np

SHORTEST_FACTOR, SHORTEST_PRODUCT = 3, 32
ROUNDING = 2.0**-49  # Relative, of an entry: a few products and quotients.


class Factoring:
    """Rows whose inner factors differ only by rounding get the same one, so that they share its sums."""

    def __init__(self) -> None:
        self._inner: dict[bytes, np.ndarray] = {}

    def __call__(self, row: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
        """The shortest `outer` and `inner` for which row[i*len(inner) + j] is outer[i]*inner[j], if there are any."""
        n = len(row)
        if n < SHORTEST_PRODUCT or not (np.isfinite(row).all() and row.all()):
            return None
        lengths = [m for m in range(SHORTEST_FACTOR, n // SHORTEST_FACTOR + 1) if n % m == 0]
        for m in sorted(lengths, key=lambda m: m + n // m):
            outer, inner = row[::m], row[:m] / row[0]
            key = (np.log(np.abs(inner)).round(9) + 0.0).tobytes() + np.signbit(inner).tobytes()
            inner = self._inner.get(key, inner)
            if (np.abs(np.outer(outer, inner).ravel() - row) <= ROUNDING * np.abs(row)).all():
                return outer, self._inner.setdefault(key, inner)
        return None
