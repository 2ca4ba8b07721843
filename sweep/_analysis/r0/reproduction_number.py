"""R0 for a spec: the split, the disease-free state and the next-generation matrix, checked together."""

import numpy as np

from sweep._dynamics.points import Points
from sweep._dynamics.structure.terms import expand, gains_and_losses
from sweep._dynamics.vector_field import VectorField
from sweep._model.notation import show
from sweep._spec import Spec
from sweep._support.errors import InputError
from sweep_kernels.expressions.derivatives import entries, magnitudes, sparse_jacobian
from sweep_kernels.expressions.graph import TIME, ZERO, symbols_in

from .disease_free.invaded_state import Invaded
from .disease_free.state import DiseaseFree
from .new_infections.split import Split
from .next_generation import NextGeneration

LONGEST_EXAMPLE = 120


def _key(name: str) -> str:
    return f'"{name}"' if "[" in name else name


class ReproductionNumber:
    """`doubt` is why R0 is not computed, if it is not, and `advice` is what to do about it. `doubt_of_rt` is the
    same for Rt, which imported infection does not stop.

    `notes` are warnings about an R0 that is computed.
    """

    def __init__(self, spec: Spec, field: VectorField, probes: Points) -> None:
        self.field, self.time = field, spec.solver.t_start
        context = field.context(probes, self.time)
        self.split = Split(field, context)
        self.disease_free = DiseaseFree(field, self.split.source)
        self.invaded = Invaded(self.disease_free, self.split)
        self.matrices = NextGeneration(field, self.split)
        self._check_given_state(spec, self.disease_free.start(probes.initial, context))
        x, _ = self.invaded(probes.initial, context)
        exists = ~np.isnan(x[0])
        x, context = x[:, exists], context[:, exists]
        self.notes = self._unsteady(x, context) if exists.any() else ()
        self.doubt, self.advice = self.split.doubt, self._advice()
        self.doubt_of_rt = self.doubt
        if not exists.any():
            return
        if links := self._unlisted_carriers(x, context):
            sources = set(self.split.source.values())
            j, k = min(links, key=lambda link: link[1] in sources)
            self.doubt = f"{field.names[k]} gives rise to {field.names[j]} by itself, but is not listed as infected"
            if k not in sources:  # Otherwise the infection is imported.
                self.doubt_of_rt = self.doubt
            self.advice = "Add it to infected in [model]."
            return
        self.doubt_of_rt = self.doubt = self.doubt or self._invalid(x, context) or self._overstated(x, context)
        if self.doubt and spec.model.new_infections:
            raise InputError(
                f"{spec.label}, [model] new_infections: {self.doubt}. Give, for each infected state, just the terms "
                "of its equation that bring in newly infected individuals."
            )

    @property
    def is_seasonal(self) -> bool:
        """Whether forcing moves the uninfected, so that their state is an orbit."""
        field, free = self.field, self.disease_free
        uninfected = {field.states[i] for i in field.uninfected}
        if any(event.every is not None and not uninfected.isdisjoint(event.changes) for event in field.events):
            return True
        return field.model.forcing_period is not None and TIME in symbols_in([*free.rates, *free.given.values()])

    def _advice(self) -> str:
        """The example is made of the model's own terms, where some were plainly new infections."""
        model, split = self.field.model, self.split
        found = [(name, terms) for name, terms in zip(model.infected, split.gains, strict=True) if terms is not ZERO]
        short = not split.forces.symbols and len(found) < LONGEST_EXAMPLE / 8
        example = ", ".join(f'{_key(name)} = "{show(terms)}"' for name, terms in found) if short else ""
        if not example or len(example) > LONGEST_EXAMPLE:
            example = f'{_key(model.infected[0])} = "..."'
        return f"Name the new infections in [model], as in new_infections = {{ {example} }}."

    def _check_given_state(self, spec: Spec, start: np.ndarray) -> None:
        for i in self.disease_free.given:
            if (start[i] < 0).all():
                raise InputError(
                    f"{spec.label}, [model] disease_free: {self.field.names[i]} is negative. "
                    "Give a population of 0 or more."
                )

    def _unsteady(self, x: np.ndarray, context: np.ndarray) -> tuple[str, ...]:
        """A given state is used even if the equations would leave it, as before a vaccination campaign."""
        field, given = self.field, list(self.disease_free.given)
        if not given or field.events or field.model.forcing_period is not None:
            return ()
        rates = [field.at_rest[i] for i in given]
        values, sizes = np.split(field.program([*rates, *magnitudes(rates)])(x, context), 2)
        moving = [field.names[i] for i, row in zip(given, np.abs(values) > 1e-6 * sizes, strict=True) if row.any()]
        return tuple(
            f"[model] disease_free is not an equilibrium, as d{name}/dt is not 0 there. "
            "R0 is taken at that state, so R0 = 1 need not be the model's threshold."
            for name in moving[:1]
        )

    def _unlisted_carriers(self, x: np.ndarray, context: np.ndarray) -> list[tuple[int, int]]:
        """A state that brings infection back by itself, as by relapse, is a route that F and V would miss."""
        field = self.field
        rows = sparse_jacobian([field.at_rest[j] for j in field.infected], field.states)
        links = [(j, k) for j, row in zip(field.infected, rows, strict=True) for k in row]
        values = field.program(entries(rows))(x, context) if links else ()
        return [link for link, slope in zip(links, values, strict=True) if (slope > 0).any()]

    def _invalid(self, x: np.ndarray, context: np.ndarray) -> str | None:
        for fault, broken in self.matrices.faults(x, context).items():
            if broken.all():
                return f"the split into new infections and transitions is not valid, as {fault}"
        return None

    def _overstated(self, x: np.ndarray, context: np.ndarray) -> str | None:
        """Given new infections that exceed all the gains of their equation would be made up for in V, unseen."""
        field = self.field
        if not field.model.new_infections:
            return None
        split, carriers = self.split, self.split.carriers
        rates = expand([split.rates[j] for j in field.infected], [*field.states, *carriers, *field.context_symbols])
        gains = sparse_jacobian([gains_and_losses(terms)[0] for terms in rates], carriers, carriers)
        claimed = sparse_jacobian(split.gains, carriers, carriers)
        places = [(i, j) for i, row in enumerate(claimed) for j in row]
        sizes = magnitudes([gains[i].get(j, ZERO) for i, j in places])
        given, most = np.split(field.program([*entries(claimed), *sizes])(x, context), 2)
        for (i, _), excess in zip(places, given > most * (1 + 1e-9), strict=True):
            if excess.any():
                name = field.model.infected[i]
                return f"the new infections of {name} are more than d{name}/dt gains"
        return None
