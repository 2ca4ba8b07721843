"""Evidence of chaos: a Lyapunov exponent that is positive beyond doubt, and still so at the end of its run."""

import numpy as np

from sweep._analysis.outcomes.lyapunov import BATCHES, Divergence, Tangent, batches
from sweep_kernels.ode.ensemble import Ensemble

LEAST_LOG_GROWTH, STANDARD_ERRORS = 50.0, 5.0  # The divergence that is needed, and how far above none it must be.
CHAOS_RTOL = 1e-6  # A chaotic orbit forgets its errors at any tolerance, and longer steps gather evidence sooner.
BUDGETS = 3  # Weak chaos may take this many times an orbit's steps to show.


def _is_chaotic(divergence: Divergence) -> np.ndarray:
    log_growth, late = sum(divergence.log_growth), sum(divergence.log_growth[-BATCHES // 4 :])
    error = np.sqrt(sum((divergence.log_growth - divergence.exponent * divergence.times) ** 2))
    return (log_growth > np.maximum(LEAST_LOG_GROWTH, STANDARD_ERRORS * error)) & (late > log_growth / 10)


def find_chaos(tangent: Tangent, start: Ensemble, frozen: np.ndarray, steps: int, budget: int) -> np.ndarray:
    """Which orbits of `start` are chaotic. The evidence is doubled from `steps` steps, while more could suffice."""
    run, most = tangent.launch(start, frozen, CHAOS_RTOL), BUDGETS * budget
    live, chaotic = np.arange(run.count), np.zeros(run.count, bool)
    evidence = batches(run, live, BATCHES + 1, steps)[:, 1:]
    while True:
        divergence = Divergence(*evidence)
        chaotic[live] = _is_chaotic(divergence)
        promising = ~chaotic[live] & (sum(divergence.log_growth) * most > LEAST_LOG_GROWTH * steps)
        live, evidence, steps = live[promising], evidence[..., promising], 2 * steps
        if not live.size or steps > most:
            return chaotic
        evidence = np.hstack([evidence[:, ::2] + evidence[:, 1::2], batches(run, live, BATCHES // 2, steps)])
