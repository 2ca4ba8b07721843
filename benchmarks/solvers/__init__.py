"""One adapter for each solver. A module's `forms(workload)` gives the ways of running it that are worth trying."""

from collections.abc import Callable

import numpy as np

from benchmarks.workloads import Workload

# From a workload, or a thinned copy, and a tolerance, to a row of final states for each point.
Form = Callable[[Workload, float], np.ndarray]
