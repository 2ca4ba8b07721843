"""`section`: the late states of each orbit, for an orbit diagram."""

import numpy as np

from .declaration import STATE, Dimension, Stage, Variable

_STAGE = Stage(
    lambda batch: batch.analysis.section(batch.points, batch.stop),
    status=lambda result, before: np.maximum(before, result[0]),
)
CROSSING = Dimension("crossing", lambda spec: spec.output.crossings)
SECTION = Variable(
    "section",
    "late states, once a period or at each maximum",
    _STAGE,
    lambda batch: batch[_STAGE][1],
    (CROSSING, STATE),
    by_default=False,
)
