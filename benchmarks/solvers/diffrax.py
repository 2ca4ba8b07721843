"""diffrax under jit and vmap, in float64, with each of its suitable methods."""

import functools
from typing import Any

import diffrax
import jax
import jax.numpy as jnp
import numpy as np

from benchmarks.solvers import Form
from benchmarks.workloads import Workload

TITLE, THINNING = "diffrax", 16
jax.config.update("jax_enable_x64", True)


def forms(workload: Workload) -> dict[str, Form]:
    rates = workload.function("jax")
    term = diffrax.ODETerm(lambda t, y, swept: jnp.stack(rates(t, *y, *swept)))

    def final(method: Any, swept: Any, tolerance: Any) -> Any:
        control, start = diffrax.PIDController(tolerance, tolerance), jnp.array(workload.initial, float)
        options: dict[str, Any] = {"stepsize_controller": control, "max_steps": 20_000, "throw": False}
        found = diffrax.diffeqsolve(
            term, method, 0, workload.t_end, None, start, swept, adjoint=diffrax.ForwardMode(), **options
        )
        return found.ys[0]

    def form(method: Any) -> Form:
        batch = jax.jit(jax.vmap(functools.partial(final, method), (0, None)))
        return lambda part, tolerance: np.asarray(batch(part.points, tolerance))

    return {"Tsit5": form(diffrax.Tsit5()), "Dopri8": form(diffrax.Dopri8())}
