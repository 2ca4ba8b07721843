"""The specs that a model with strains has within it."""

from collections.abc import Collection
from dataclasses import replace

from sweep._analysis.analysis import Analysis
from sweep._model import Model
from sweep._spec import Spec
from sweep_kernels.expressions.graph import ZERO, Node, substitute, symbol


def seeds_returned(analysis: Analysis, absent: Collection[str]) -> dict[str, str]:
    """The susceptible state that takes the start of each of these infected ones, so that the population is the same."""
    names, source = analysis.whole.field.names, analysis.r0.reproduction.split.source
    return {names[j]: names[k] for j, k in source.items() if names[j] in absent}


def without(analysis: Analysis, absent: Collection[str]) -> Spec:
    """The spec with these infected states held at 0 and left out."""
    spec, model, zeros = analysis.spec, analysis.spec.model, dict.fromkeys(map(symbol, absent), ZERO)

    def kept(table: dict[str, Node]) -> dict[str, Node]:
        table = {name: node for name, node in table.items() if name not in absent}
        return dict(zip(table, substitute(list(table.values()), zeros), strict=True))

    rates, initial = (
        kept(dict(zip(model.states, model.rates, strict=True))),
        dict(zip(model.states, spec.initial, strict=True)),
    )
    for state, source in seeds_returned(analysis, absent).items():
        initial[source] += initial[state]
    events = [
        replace(
            event,
            changes={symbol(name): x for name, x in kept({k.name: x for k, x in event.changes.items()}).items()},
            when=event.when and substitute([event.when], zeros)[0],
        )
        for event in model.events
    ]
    smaller = replace(
        model,
        states=tuple(rates),
        rates=tuple(rates.values()),
        named=kept(model.named),
        infected=tuple(state for state in model.infected if state not in absent),
        new_infections=kept(model.new_infections),
        disease_free=kept(model.disease_free),
        bounds={state: ends for state, ends in model.bounds.items() if state not in absent},
        nonnegative=True,
        events=tuple(event for event in events if event.changes),
        strains={},
    )
    return _of_model(spec, smaller, tuple(initial[state] for state in rates))


def alone(analysis: Analysis, strain: str) -> Spec:
    """With no infected state that lacks this strain."""
    model = analysis.spec.model
    return without(analysis, [state for state in model.infected if state not in model.strains[strain]])


def as_invader(spec: Spec, strain: str) -> Spec:
    """The whole model, with only this strain's states counted as infected."""
    model, own = spec.model, spec.model.strains[strain]
    # In a state with two strains, the user's new infections include those with the other one.
    is_shared = any(set(own).intersection(states) for name, states in model.strains.items() if name != strain)
    given = {} if is_shared else {state: node for state, node in model.new_infections.items() if state in own}
    return _of_model(
        spec, replace(model, infected=own, new_infections=given, disease_free={}, strains={}), spec.initial
    )


def _of_model(spec: Spec, model: Model, initial: tuple[Node, ...]) -> Spec:
    reported = {state: symbol(state) for state in model.states}
    return replace(spec, model=model, initial=initial, reported=reported, output=replace(spec.output, variables=None))
