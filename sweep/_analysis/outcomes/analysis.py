"""What every classifier of one model's orbits shares. Each part is built when it is first needed."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from sweep._analysis.equilibria import Search, Stability
from sweep._analysis.equilibria.sliding.expressions import AtEquilibria
from sweep._analysis.r0.new_infections.split import Split
from sweep._dynamics.dynamics import Dynamics
from sweep._dynamics.forcing import Forcing, forcing_of
from sweep._dynamics.impulses import field_under, is_differentiable, set_parameters, targets
from sweep._dynamics.integration import Integrator
from sweep._dynamics.logarithms.coordinates import Coordinates
from sweep._dynamics.logarithms.siphons import complement, is_per_head, vanishes
from sweep._dynamics.points import Points
from sweep._dynamics.settling import LATE
from sweep_kernels.expressions.derivatives import magnitudes
from sweep_kernels.expressions.graph import ZERO, apply, const, dependents, total
from sweep_kernels.expressions.signs import at_zero
from sweep_kernels.ode.symbolic.events import Event
from sweep_kernels.simd.bytecode import Program

from .basin import Basin
from .conditions import Conditions
from .extremes import Extremes
from .lyapunov import Tangent
from .time_dependence import TimeDependence

DEFAULT_STEPS = 100_000
TRACE, DRAIN = 1e-150, 1e-100  # An infection so small that no loss in proportion to it could be so fast.


class OutcomeAnalysis:
    """Of the model as it is once its `at` events are over. `events` are those that are left, and act on `field`.

    `search` and `stability` belong to the field of `dynamics`, which `when` events are no part of.
    """

    def __init__(
        self,
        dynamics: Dynamics,
        search: Search,
        stability: Stability,
        events: Sequence[Event] | None = None,
        drained: bool = False,
    ) -> None:
        """`drained` is for the points at which the infected can reach zero, so that they have no logarithms."""
        self.dynamics, self.search, self.stability, self.drained = dynamics, search, stability, drained
        spec, self._probes = dynamics.spec, dynamics.values.probes
        self._given = lasting = [event for event in spec.model.events if not event.at] if events is None else events
        self.field = field_under(spec, lasting, dynamics.field) if lasting else dynamics.field
        self.events = self.field.events if lasting else ()
        self.triggered = any(event.when for event in self.events)
        self.set_parameters = set_parameters(self.field, self.events)
        self.integrator = dynamics.integrator
        if spec.model.events:
            self.integrator = Integrator(replace(spec, model=replace(spec.model, events=self.events)))
        self.time_dependence = self.field.shared(TimeDependence, self.field, self.events)
        self.extremes = Extremes(spec, self.field, targets(lasting) - targets(self.events))
        self.budget = self.integrator.options.outcome_steps or DEFAULT_STEPS
        self.rates = self.field.program(self.field.rates)

    @cached_property
    def forcing(self) -> Forcing | None:
        same = self.field is self.dynamics.field
        return self.dynamics.forcing if same else forcing_of(self.dynamics.spec, self.field, self._probes)

    @cached_property
    def without_events(self) -> "OutcomeAnalysis":
        return OutcomeAnalysis(self.dynamics, self.search, self.stability, (), self.drained) if self.events else self

    @cached_property
    def when_drained(self) -> "OutcomeAnalysis":
        return OutcomeAnalysis(self.dynamics, self.search, self.stability, self._given, drained=True)

    def drains(self, points: Points, start: np.ndarray) -> np.ndarray:
        """Where some infected state loses members however few it has, as under treatment r*(I > 0)."""
        field, result = self.field, np.zeros(points.initial.shape[1], bool)
        if field.jumps and field.infected:
            x = np.abs(points.initial[field.dynamic])
            x[field.infected] = TRACE
            for time in start, self.integrator.options.t_end, LATE:
                result |= (self.rates(x, field.context(points, time))[field.infected] < -DRAIN).any(axis=0)
        return result

    @cached_property
    def transients(self) -> TimeDependence:
        """What changes with time besides the seasons."""
        return TimeDependence(self.field, self.events, seasons=False)

    @cached_property
    def conditions(self) -> Conditions:
        return Conditions(self.field, self.dynamics.field)

    @cached_property
    def differentiable(self) -> bool:
        return is_differentiable(self.field, self.events)

    @cached_property
    def event_times(self) -> Program:
        """From the parameters to t_start and the time of each `at` event."""
        times = [time for event in self.dynamics.spec.model.events for time in event.at]
        return Program(self.field.parameters, [const(self.integrator.options.t_start), *times])

    @cached_property
    def event_changes(self) -> Program:
        """From the states and the context to the change in each state and set parameter, for each event in turn."""
        changed = [*self.field.states, *(self.field.parameters[k] for k in self.set_parameters)]
        return self.field.program([e.changes.get(x, x) - x for e in self.events for x in changed])

    @cached_property
    def basin(self) -> Basin:
        return self.field.shared(Basin, self.field)

    @cached_property
    def whole_population(self) -> bool:
        """Whether the states are all of a population that nothing feeds or conserves, and that may so die out.

        They are not if the susceptible have no equation, as in (1 - I)*I.
        """
        field = self.field
        conserved = (np.count_nonzero(field.totals, axis=1) > 1).any()  # A lone state that never changes may be empty.
        if not field.infected or conserved or field.jumps or not vanishes(field, field.rates, range(field.n)):
            return False
        if any(is_per_head(field, i) and complement(field, i) for i in field.uninfected):
            return False
        split = Split(field, field.context(self._probes, self.integrator.options.t_start))
        entered = {j for j, terms in zip(field.infected, split.new, strict=True) if terms is not ZERO}
        return bool(entered) and entered <= split.source.keys()

    @cached_property
    def coordinates(self) -> Coordinates:
        given = self.whole_population, self.events, tuple(self.extremes.observed), self.drained
        return self.field.shared(Coordinates, self.field, self.integrator, *given)

    @cached_property
    def tangent(self) -> Tangent:
        return Tangent.of_model(self.field, self.integrator)

    @cached_property
    def tangent_in_logarithms(self) -> Tangent:
        return Tangent.in_logarithms(self.coordinates, self.integrator)

    @cached_property
    def imbalance(self) -> Program:
        """Each rate, the size of its terms, and the sum of the sizes of its derivatives."""
        field = self.field
        slopes = [total(apply("abs", entry) for entry in row) for row in field.jacobian]
        return field.program([*field.rates, *magnitudes(field.rates), *slopes])

    @cached_property
    def mixed_rates(self) -> AtEquilibria:
        """The rates, which on the boundary of a condition are the mixture that is nearest to zero."""
        return AtEquilibria(self.field, self.field.rates)

    @cached_property
    def can_die_out(self) -> bool:
        """Whether an infection could take its whole population to zero.

        It needs a rate per head that does not fade as the infected do, as under incidence in S*I/N.
        """
        field = self.field
        nodes = [node for node in dependents(field.rates, field.states) if node.op in ("div", "pow", "sqrt")]
        bases = [node.args[1 if node.op == "div" else 0] for node in nodes]
        singular = any(base is ZERO for base in at_zero(bases, field.states))
        return singular and self.whole_population
