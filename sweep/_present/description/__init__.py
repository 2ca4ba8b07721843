"""What was understood of a model, as text."""

import numpy as np

from sweep._run.engine import Engine
from sweep._spec import Spec

from .reproduction import describe_reproduction
from .structure import describe_structure


def describe(spec: Spec) -> str:
    analysis = Engine(spec).analysis  # So that a spec that would not run is refused here too.
    with np.errstate(all="ignore"):
        return "\n".join(
            [*describe_structure(analysis), *(describe_reproduction(analysis) if spec.model.infected else [])]
        )
