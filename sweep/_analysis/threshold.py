"""R0 for a spec: the split, the disease-free state and the next-generation matrix, checked together."""

import numpy as np

from .._errors import InputError
from .._spec import Spec
from .disease_free import DiseaseFree
from .field import Field
from .infections import Split
from .inputs import Points
from .reproduction import NextGeneration

ADVICE = 'Name the new infections in [model], as in new_infections = { E = "beta*S*I" }.'


class Threshold:
    """`doubt` is why R0 is not computed, if it is not."""

    def __init__(self, spec: Spec, field: Field, probes: Points) -> None:
        self.field, self._time = field, spec.solver.t_start
        context = field.context(probes, self._time)
        self.split = Split(field, context)
        self.disease_free = DiseaseFree(field, self.split.source)
        self.matrices = NextGeneration(field, self.split)
        self.doubt = self.split.doubt or self._invalid(probes, context)
        if self.doubt and spec.model.new_infections:
            raise InputError(
                f"{spec.label}, [model] new_infections: {self.doubt}. Give, for each infected state, just the terms "
                "of its equation that bring in newly infected individuals."
            )

    def _invalid(self, probes: Points, context: np.ndarray) -> str | None:
        x = self.disease_free(probes.initial, context)
        exists = ~np.isnan(x[0])
        for fault, broken in self.matrices.evaluate(x, context)[1].items():
            if exists.any() and broken[exists].all():
                return f"the split into new infections and transitions is not valid, as {fault}"
        return None

    def __call__(self, points: Points) -> np.ndarray:
        context = self.field.context(points, self._time)
        return self.matrices(self.disease_free(points.initial, context), context)
