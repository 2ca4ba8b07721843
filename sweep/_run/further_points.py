"""Further points of a finished sweep, for figures and the viewer: between its grid lines, or with other outputs."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from sweep._run.engine import Engine
from sweep._spec import load_stored
from sweep._store.reading import Results


def engine_of(results: Results, **output: Any) -> Engine:
    """For the spec that `results` hold, with these keys of [output] in place of its own."""
    return Engine(load_stored(results.tables(), output=output))


def compute_further(
    results: Results, swept: Mapping[str, np.ndarray], count: int, **output: Any
) -> dict[str, np.ndarray]:
    """Each variable of that spec, as (point, *its dimensions). `swept` has `count` values of each swept name."""
    return engine_of(results, **output).compute(swept, count)
