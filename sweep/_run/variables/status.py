"""`status`: whether each point could be computed."""

import numpy as np

from sweep_kernels.ode import status

from .declaration import Batch, Variable


def _status(batch: Batch) -> np.ndarray:
    """Only the stages of stored variables have a say, so a run that merely starts an outcome off cannot fail."""
    codes = np.where(batch.points.finite, status.OK, status.NOT_FINITE)
    for stage in dict.fromkeys(variable.stage for variable in batch.variables if variable.stage):
        codes = stage.status(batch[stage], codes)
    return codes


STATUS = Variable("status", "how the integration ended", None, _status, meanings=status.MEANINGS, always=True)
