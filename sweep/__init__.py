"""Parameter sweeps for epidemic models."""

from sweep._api import (
    bifurcations,
    branches,
    correlations,
    curves,
    estimate,
    export,
    info,
    labels,
    model,
    new,
    plot,
    report,
    run,
    sobol_indices,
    threshold,
    view,
    weights,
)
from sweep._api import open as open  # It is not in `__all__`, so that `from sweep import *` spares the built-in.
from sweep._support.errors import InputError

__all__ = [
    "InputError",
    "__version__",
    "bifurcations",
    "branches",
    "correlations",
    "curves",
    "estimate",
    "export",
    "info",
    "labels",
    "model",
    "new",
    "plot",
    "report",
    "run",
    "sobol_indices",
    "threshold",
    "view",
    "weights",
]

__version__: str


def __getattr__(name: str) -> str:
    # Looked up on demand, because importlib.metadata takes longer to import than all the rest.
    if name == "__version__":
        from importlib.metadata import version

        return version("episweep")
    raise AttributeError(f"module 'sweep' has no attribute {name!r}")
