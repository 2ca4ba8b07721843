"""How a spec's model is integrated: the method, and tolerances that suit populations of any size."""

import functools
from dataclasses import replace

import numpy as np

from sweep._model import Model
from sweep._spec import Spec
from sweep_kernels.expressions.graph import Node, symbol
from sweep_kernels.ode.ensemble import Ensemble, Settings
from sweep_kernels.ode.rows import SMALLEST
from sweep_kernels.ode.symbolic.system import System
from sweep_kernels.simd.stop import Stop

from .points import Points
from .reporting import Reporting
from .structure.transmission import transmission_cycles
from .structure.troughs import troughs_of, with_factored_shares

DEFAULT_RTOL = 1e-8
DEFAULT_MAX_STEPS = 1_000_000
FLOOR_SHARE = 1e-6  # Of a state's scale: below it, the error is no longer relative to the state itself.
CLEARLY_NEGATIVE = 1e-3  # Of a state's scale: a fixed step that takes a population so far below zero is too long.
HIGH_ORDER_BELOW = 1e-4  # The tolerance at which dop853 overtakes tsit5.
SERIES = {"taylor8": 1e-4, "taylor10": 1e-6, "taylor13": 1e-10, "taylor16": 0}  # Each is the fastest down to this rtol.


class _Equations:
    """What depends on the model alone."""

    def __init__(self, model: Model) -> None:
        states = [symbol(name) for name in model.states]
        self.infected = [i for i, name in enumerate(model.states) if name in model.infected]
        model = with_factored_shares(model)
        groups, self.transmitting = transmission_cycles(model, self.infected)
        parameters = [symbol(name) for name in model.parameters]
        populations = len(states) if model.populations else 0
        self.troughs = troughs_of(model, self.transmitting)
        self._build = functools.partial(
            System, states, parameters, model.rates, populations, groups, events=model.events, troughs=self.troughs
        )
        self.system = functools.lru_cache(maxsize=8)(self._system)

    def _system(self, relative: bool, observed: tuple[Node, ...], kept: tuple[int, ...] | None) -> System:
        if relative:
            return self._build(observed=observed, kept=kept)
        return self.system(True, observed, kept).with_plain_tolerances


_equations = functools.lru_cache(maxsize=8)(_Equations)


class Integrator:
    """Two are equal if they would do the same."""

    def __init__(self, spec: Spec) -> None:
        equations, self.options = _equations(spec.model), spec.solver
        self._infected, self._transmitting = equations.infected, equations.transmitting
        self._equations, self.reporting, self.troughs = equations, Reporting(spec), equations.troughs
        self.rtol = self.options.rtol or DEFAULT_RTOL
        self.strict_rtol = min(self.rtol, DEFAULT_RTOL)
        self.is_strict = self.rtol <= DEFAULT_RTOL and self.options.atol is None and self.options.dt is None
        self.max_steps = self.options.max_steps or (np.inf if self.options.dt else DEFAULT_MAX_STEPS)
        self._key = equations, self.options, self.reporting.observed, self.reporting.kept

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Integrator) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    @property
    def relative_system(self) -> System:
        """For runs on which a label can rest."""
        return self._equations.system(True, (), None)

    @property
    def system(self) -> System:
        """For the run that the spec asks for."""
        relative = self.options.atol is None and self.options.dt is None
        return self._equations.system(relative, self.reporting.observed, self.reporting.kept)

    def settings(self, method: str, rtol: float, dt: float | None = None, dense: bool = False) -> Settings:
        automatic = method == "auto"
        if automatic:
            method = "dop853" if rtol < HIGH_ORDER_BELOW and dt is None else "tsit5"
        span = self.options.t_end - self.options.t_start
        return Settings(method, rtol, self.options.t_start, span, dt, automatic and dt is None, dense=dense)

    def _scales(self, initial: np.ndarray) -> np.ndarray:
        """The size of each state at the start or, if it has none, that of the seed or of the largest state."""
        size = np.abs(initial)
        largest = size.max(axis=0)
        scales = np.where(size > 0, size, np.where(largest > 0, largest, 1.0))
        if infected := self._infected:
            seed = size[infected].cumsum(axis=0)[-1]  # In one order, however many points there are.
            scales[infected] = np.where((size[infected] == 0) & (seed > 0), seed, scales[infected])
        return scales

    def floor(self, initial: np.ndarray, rtol: float) -> np.ndarray:
        """The default absolute tolerances. They scale with the initial state, so units do not matter.

        `initial` and the result are (state, point). The infected that transmit or are seeded have none to speak of.
        """
        floor = self._scales(initial) * (rtol * FLOOR_SHARE)
        floor[self._infected] *= initial[self._infected] == 0
        floor[self._transmitting] = 0
        return np.maximum(floor, SMALLEST, out=floor)

    def resume(
        self,
        points: Points,
        t: float | np.ndarray,
        y: np.ndarray,
        rtol: float,
        stop: Stop | None,
        starting: bool = False,
    ) -> Ensemble:
        """A run on which a label can rest, whatever the spec's own settings are."""
        floor = self.floor(points.initial, rtol)
        return Ensemble(
            self.relative_system,
            self.settings("auto", rtol, dense=True),
            t,
            y,
            points.parameters,
            floor,
            stop,
            starting,
        )

    def restart(self, run: Ensemble | None, points: Points, stop: Stop | None) -> Ensemble:
        """A run on which a label can rest, at its first instant. It shares the kernel of `run`, which is strict."""
        if run is None:
            return self.resume(points, self.options.t_start, points.initial, self.strict_rtol, stop, starting=True)
        fresh = self.start(points, stop)
        fresh.settings = replace(fresh.settings, dense=run.dense)
        return fresh

    def start(self, points: Points, stop: Stop | None) -> Ensemble:
        """The run that the spec asks for, at its first instant."""
        options = self.options
        if options.dt is not None:
            floor = CLEARLY_NEGATIVE * self._scales(points.initial)
        elif options.atol is not None:
            floor = np.full(points.initial.shape, max(options.atol, SMALLEST))
        else:
            floor = self.floor(points.initial, self.rtol)
        settings = self.settings(options.method, self.rtol, options.dt)
        if options.method == "auto" and options.dt is None and self.system.suits_series:
            settings = replace(settings, series=next(name for name, least in SERIES.items() if self.rtol >= least))
        return Ensemble(
            self.system, settings, options.t_start, points.initial, points.parameters, floor, stop, starting=True
        )
