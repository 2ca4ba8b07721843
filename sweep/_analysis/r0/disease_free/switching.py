"""Where the uninfected settle if their equations have conditions on states, such as doses while anyone is left.

They may come to rest on a condition's boundary, where neither side's rates are zero, so Newton's method cannot serve.
"""

import numpy as np

from sweep._dynamics.vector_field import VectorField
from sweep_kernels.expressions.graph import TIME, Node, substitute, symbol
from sweep_kernels.ode import status
from sweep_kernels.ode.ensemble import Ensemble, Settings
from sweep_kernels.ode.symbolic.system import System
from sweep_kernels.simd.tables import table

RTOL, MOST_STEPS = 1e-11, 20_000
AT_REST = 1e-9  # Of the largest state: the change over the last three quarters of the run so far.
ENDS = 4.0 ** np.arange(5, 21)
ESCAPED = 1e40


class Switching:
    def __init__(self, field: VectorField, unknown: list[int], rates: list[Node]) -> None:
        self._unknown, self._held = unknown, [i for i in range(field.n) if i not in unknown]
        now = {TIME: symbol("#now")}
        parameters = [*(field.states[i] for i in self._held), *substitute(field.context_symbols, now)]
        self._system = System([field.states[i] for i in unknown], parameters, substitute(rates, now), len(unknown))

    def __call__(self, x: np.ndarray, context: np.ndarray) -> np.ndarray:
        """From `x` (dynamic state, point). NaN where they do not settle, and infinity after exponential growth."""
        y, result = x[self._unknown], np.full_like(x, np.nan)
        scale = np.abs(y).max(axis=0)
        scale = np.where(scale > 0, scale, 1)
        settings = Settings("dop853", RTOL, 0.0, ENDS[0], switch_when_stiff=True)
        floor = np.tile(1e-3 * RTOL * scale, (len(y), 1))
        run = Ensemble(self._system, settings, 0.0, y, table(x[self._held], context), floor)
        live = np.flatnonzero(np.isfinite(x).all(axis=0))
        for end in ENDS:
            before = run.y[:, live]
            run.advance(end, MOST_STEPS, live)
            y, reached = run.y[:, live], run.status[live] == status.OK
            size = np.maximum(np.abs(y).max(axis=0), 1e-3 * scale[live])
            settled = reached & (np.abs(y - before).max(axis=0) <= AT_REST * size)
            done, escaped = live[settled], size > ESCAPED * scale[live]
            result[:, done] = x[:, done]
            result[np.ix_(self._unknown, done)] = np.where(np.abs(y) > RTOL * size, y, 0)[:, settled]
            result[:, live[escaped]] = np.inf
            if not (live := live[reached & ~settled & ~escaped]).size:
                break
        return result
