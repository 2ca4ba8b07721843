"""The flow of some equations and its derivative, for outcomes, the periodic R0 and continuation."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from sweep_kernels.expressions.derivatives import directional
from sweep_kernels.expressions.graph import TIME, Node, symbol
from sweep_kernels.ode.ensemble import Ensemble, Settings
from sweep_kernels.ode.symbolic.events import Event
from sweep_kernels.ode.symbolic.system import System
from sweep_kernels.simd.bytecode import Program
from sweep_kernels.simd.stop import Stop
from sweep_kernels.simd.tables import table

from .integration import Integrator

SERIES = "taylor13"  # At every tolerance, as stability limits its steps and another order would be another compile.


class Equations:
    """Equations that were derived from a model's, with the arguments of a `System`.

    They are `differentiable` if their variational equations hold, with a linear map at each event.
    """

    def __init__(
        self,
        integrator: Integrator,
        states: Sequence[Node],
        parameters: Sequence[Node],
        rates: Sequence[Node],
        events: Sequence[Event],
        differentiable: bool,
        logarithms: Sequence[int] = (),
        observed: Sequence[Node] = (),
        populations: int = 0,
    ) -> None:
        self.integrator, self.states, self.parameters, self.rates = integrator, states, parameters, rates
        self.events, self.differentiable, self.logarithms = events, differentiable, list(logarithms)
        self._observed, self._changes = observed, {x: symbol(f"#variation{i}") for i, x in enumerate(states)}
        self._system = partial(
            System,
            parameters=parameters,
            populations=populations,
            sparse=True,
            logarithms=logarithms,
            troughs=integrator.troughs,
        )

    @cached_property
    def system(self) -> System:
        return self._system(self.states, rates=self.rates, events=self.events, observed=self._observed)

    @cached_property
    def variational(self) -> System:
        """The states, and then a small change to them, which the Jacobian carries along."""
        changes, events = list(self._changes.values()), list[Event]()
        for event in self.events:
            images = directional([event.changes.get(x, x) for x in self.states], self._changes)
            moved = {change: image for change, image in zip(changes, images, strict=True) if image is not change}
            events.append(replace(event, changes=event.changes | moved))
        return self._system([*self.states, *changes], rates=[*self.rates, *self._varied_rates], events=events)

    @cached_property
    def _varied_rates(self) -> list[Node]:
        return directional(self.rates, self._changes)

    @cached_property
    def rates_at(self) -> Program:
        return Program([TIME, *self.states, *self.parameters], self.rates)

    @cached_property
    def varied_rates_at(self) -> Program:
        """The Jacobian times a change, which follows the states among the inputs."""
        return Program([TIME, *self.states, *self._changes.values(), *self.parameters], self._varied_rates)

    @cached_property
    def on_series(self) -> bool:
        return self.integrator.relative_system.suits_series and self.system.has_series

    def settings(self, rtol: float) -> Settings:
        """One kernel for each method serves every use, as compiling a second would cost more than it saved."""
        options, series = self.integrator.options, SERIES if self.on_series else None
        times = {"origin": options.t_start, "span": options.t_end - options.t_start}
        return Settings("dop853", rtol, **times, switch_when_stiff=True, series=series, dense=True, watches=True)


class Flow:
    """The equations at some points. Methods take the points `which`, and arrays with their columns alone."""

    def __init__(self, equations: Equations, parameters: np.ndarray, floor: np.ndarray, stop: Stop | None = None):
        """`parameters` is (parameter, point). `floor` (state, point) is the absolute tolerance, over the relative."""
        self.equations, self.parameters, self.floor, self.stop = equations, parameters, floor, stop

    def launch(self, which: np.ndarray, t: np.ndarray | float, u: np.ndarray, rtol: float) -> Ensemble:
        """A run from the states `u`, whose column k is the point `which[k]`."""
        system, settings = self.equations.system, self.equations.settings(rtol)
        return Ensemble(system, settings, t, u, self.parameters[:, which], rtol * self.floor[:, which], self.stop)

    def launch_with(
        self, changes: np.ndarray, which: np.ndarray, t: np.ndarray, u: np.ndarray, rtol: float
    ) -> Ensemble:
        """The same for the variational equations, from `changes` of about the size of the states."""
        equations, floor, sizes = self.equations, self.floor[:, which], np.abs(u)
        sizes[equations.logarithms] = 0
        y, floor = table(u, changes), rtol * table(floor, floor + sizes)
        parameters = self.parameters[:, which]
        return Ensemble(equations.variational, equations.settings(rtol), t, y, parameters, floor, self.stop)

    def rates(self, which: np.ndarray, t: np.ndarray, u: np.ndarray) -> np.ndarray:
        return self.equations.rates_at(table(t, u), self.parameters[:, which])

    def normalised(self, which: np.ndarray, u: np.ndarray, like: np.ndarray) -> np.ndarray:
        """`u` in the form in which it is compared with an earlier state `like`, to see whether the orbit repeats."""
        return u
