"""A spec's model as a dynamical system."""

from functools import cached_property

from sweep._spec import Spec

from .forcing import Forcing, forcing_of
from .impulses import field_under
from .integration import Integrator
from .poincare import Section
from .points import PointValues
from .vector_field import VectorField


class Dynamics:
    """What R0, equilibria and outcomes all start from. Making one checks the forcing period."""

    def __init__(self, spec: Spec) -> None:
        self.spec, self.values, self.integrator = spec, PointValues(spec), Integrator(spec)
        if spec.model.forcing_period:
            _ = self.forcing

    @cached_property
    def field(self) -> VectorField:
        """Pulses are part of it. Other events only change the parameters and the state that it is applied to."""
        return field_under(self.spec, [event for event in self.spec.model.events if event.every])

    @cached_property
    def forcing(self) -> Forcing | None:
        model = self.spec.model
        may_repeat = model.forcing_period or any(event.every for event in model.events)
        return forcing_of(self.spec, self.field, self.values.probes) if may_repeat else None

    @cached_property
    def section(self) -> Section:
        return Section(self.spec, self.integrator, self.forcing)
