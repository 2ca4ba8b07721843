"""The disease-free orbit of a forced or pulsed model, and a small infection that travels along it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sweep._dynamics.flow import Equations, Flow
from sweep._dynamics.forcing import Forcing
from sweep._dynamics.impulses import is_differentiable, jump, set_parameters, targets
from sweep._dynamics.integration import Integrator
from sweep._dynamics.return_maps import RTOL, Strobe
from sweep_kernels.expressions.derivatives import directional
from sweep_kernels.expressions.graph import TIME, Node, apply, symbol, symbols_in, total
from sweep_kernels.ode import status
from sweep_kernels.ode.symbolic.events import Event
from sweep_kernels.simd.stop import Stop
from sweep_kernels.simd.tables import table

from .reproduction_number import ReproductionNumber

MOST_STEPS = 200_000  # In a period, which may hold many pulses.
SMALL = 1e-3  # Of the population, or of the infection: below this, an error is no longer relative.
SIZE, FACTOR, FATE = symbol("#size"), symbol("#factor"), symbol("#fate")
WIPED_OUT, IMPORTED = 1, 2  # What a pulse has done to the infection.


class Stretch(NamedTuple):
    """A piece of each point's orbit, from `start` for the time `length`. The last axis of each is the point."""

    start: np.ndarray
    length: np.ndarray
    x: np.ndarray  # the dynamic states at the start
    parameters: np.ndarray  # likewise, as the pulses have left them
    size: np.ndarray  # of the initial state

    def take(self, which: np.ndarray) -> "Stretch":
        return Stretch(*(array.take(which, axis=-1) for array in self))


class Ends(NamedTuple):
    """NaN after a failure. `growth` is the logarithm of the infection's, and NaN where a pulse imports infection."""

    moving: np.ndarray
    parameters: np.ndarray
    shares: np.ndarray
    growth: np.ndarray


class Invasion:
    """The linearised infection is integrated as its shares and the logarithm of its size, which cannot overflow.

    The uninfected states that are not `moving` are constants. Pulses set the parameters that are `changed`.
    """

    def __init__(self, reproduction: ReproductionNumber, forcing: Forcing, integrator: Integrator) -> None:
        self._field = reproduction.field
        field, unknown, split = reproduction.field, reproduction.disease_free.unknown, reproduction.split

        def free(roots: list[Node]) -> list[Node]:
            return field.without_infection(forcing.held(roots) if forcing.pulses else roots)

        rates = free([field.rates[i] for i in unknown])
        movers = {TIME, *targets(forcing.pulses)}
        moved = not movers.isdisjoint([*symbols_in(rates), *(field.states[i] for i in unknown)])
        self.moving, self.changed = unknown if moved else [], set_parameters(field, forcing.pulses)
        self._held, moving = (
            [i for i in field.uninfected if i not in self.moving],
            [field.states[i] for i in self.moving],
        )
        shares = [symbol(f"#share{i}") for i in field.infected]
        direction = {field.states[i]: share for i, share in zip(field.infected, shares, strict=True)}
        infections = [FACTOR * new - moves for new, moves in zip(split.new, split.transitions, strict=True)]
        flows = free(directional(infections, direction))
        growth = total(flows) / total(shares)

        inflow = total(apply("abs", rate) for rate in free([field.rates[i] for i in field.infected]))

        def linearised(pulse: Event) -> Event:
            kept = [x for x in pulse.changes if x in moving or x not in field.states]
            changes = dict(zip(kept, free([pulse.changes[x] for x in kept]), strict=True))
            if not direction.keys().isdisjoint(pulse.changes):
                after = [jump(field, pulse)[i] for i in field.infected]
                images, imports = (
                    free(directional(after, direction)),
                    sum((apply("abs", x) for x in free(after)), inflow),
                )
                ratio = total(images) / total(shares)
                changes |= {v: apply("where", ratio, w / ratio, v) for v, w in zip(shares, images, strict=True)}
                changes[SIZE] = SIZE + apply("log", apply("where", ratio, ratio, 1))
                changes[FATE] = apply(
                    "max", FATE, apply("where", imports, IMPORTED, apply("where", ratio, 0, WIPED_OUT))
                )
            elif self.changed:  # A parameter may switch on a flow of infection from outside.
                changes[FATE] = apply("where", inflow, IMPORTED, FATE)
            return replace(pulse, changes=changes)

        self._equations = Equations(
            integrator,
            [*moving, *shares, SIZE],
            [*field.parameters, *(field.states[i] for i in self._held), FACTOR, FATE],
            [*rates[: len(moving)], *(f - growth * v for f, v in zip(flows, shares, strict=True)), growth],
            [linearised(pulse) for pulse in forcing.pulses],
            is_differentiable(field, forcing.pulses),
            populations=len(moving),
        )

    def _strobe(
        self, stretch: Stretch, stop: Stop | None, shares: np.ndarray | None = None, factor: np.ndarray | None = None
    ) -> tuple[Strobe, np.ndarray]:
        """The map over the stretch, and the states that it starts from."""
        moving, zero, m = stretch.x[self.moving], np.zeros(len(stretch.start)), len(self._field.infected)
        y = table(moving, np.ones((m, len(zero))) if shares is None else shares, zero)
        parameters = table(stretch.parameters, stretch.x[self._held], zero if factor is None else factor, zero)
        floor = np.full(y.shape, SMALL)
        floor[: len(moving)] *= np.maximum(moving.max(axis=0, initial=0), stretch.size) + 1e-200
        floor[-1] = 1
        return Strobe(Flow(self._equations, parameters, floor, stop), stretch.start, stretch.length), y

    def jacobian(self, stretch: Stretch, scale: np.ndarray, stop: Stop | None) -> np.ndarray:
        """Of where the `moving` states end, by where they start: (state, state, point). `scale` is their size."""
        (strobe, y), count = self._strobe(stretch, stop), len(self.moving)
        weights = (np.arange(len(y)) < count)[:, None] / scale
        return strobe.derivative(np.arange(len(scale)), y, weights)[:count, :count]

    def __call__(
        self,
        stretch: Stretch,
        stop: Stop | None,
        shares: np.ndarray | None = None,
        factor: np.ndarray | None = None,
        starting: bool = False,
    ) -> Ends:
        """From the `shares` (infected, point), with new infections multiplied by `factor`; by default, by 0."""
        (strobe, y), moving, each = (
            self._strobe(stretch, stop, shares, factor),
            self.moving,
            np.arange(len(stretch.start)),
        )
        run = strobe.flow.launch(each, stretch.start, y, RTOL)
        run.forget_events(each, starting)
        run.advance(stretch.start + stretch.length, MOST_STEPS)
        y, after = (np.where(run.status == status.OK, each, np.nan) for each in (run.y, run.parameters))
        growth = np.select([after[-1] == IMPORTED, after[-1] == WIPED_OUT], [np.nan, -np.inf], y[-1])
        return Ends(y[: len(moving)], after[: len(stretch.parameters)], y[len(moving) : -1], growth)
