"""What every reader must ask of the model that it has built."""

from collections.abc import Collection, Mapping, Sequence

from sweep._support.errors import InputError, suggest
from sweep_kernels.expressions.functions import COMPOSITES, FUNCTIONS
from sweep_kernels.expressions.graph import TIME, ZERO, dependents, ordered, symbol

from .model import Model

MAX_STATES = 2_000
MAX_OPERATIONS = 1_500_000  # A dense contact matrix of 500 groups takes 750,000.
MAX_CALLS = 10_000  # Each is compiled in line, unless it repeats from group to group.


def check_state_count(count: int) -> None:
    """Call this before building any graph, so that a huge model is refused quickly."""
    if count > MAX_STATES:
        raise InputError(f"[model] equations: there are {count:,} states, and the limit is {MAX_STATES:,}.")


def check_term_count(count: int, place: str = "[model] equations") -> None:
    """Call this before writing sums out, with the terms that all of them come to. Each takes two operations or more."""
    if count > (most := MAX_OPERATIONS // 2):
        raise InputError(
            f"{place}: written out, the sums have {count:,} terms, and the limit is {most:,}. "
            "Use fewer groups, or sum over one index at a time in named expressions."
        )


def check_size(model: Model) -> None:
    """Compiling and analysis take more than linear time. A part that is repeated counts once."""
    nodes = [node for node in ordered([*model.rates, *model.new_infections.values()]) if node.args]
    varying = dependents(nodes, [TIME, *map(symbol, model.states)])
    calls = [node for node in varying if node.op in {"pow", *FUNCTIONS, *COMPOSITES} - {"sqrt"}]
    for found, most, what in (
        (nodes, MAX_OPERATIONS, "operations"),
        (calls, MAX_CALLS, "powers and functions of states or time"),
    ):
        if len(found) > most:
            raise InputError(
                f"[model] equations: there are {len(found):,} {what}, and the limit is {most:,}. "
                "Work out fixed parts beforehand, or use fewer groups."
            )


def check_states(model: Model, infected: Sequence[str], strains: Mapping[str, Sequence[str]]) -> None:
    """The keys that name states must name the right ones."""
    mentions: dict[str, Collection[str]] = {
        **{f"strains.{name}": states for name, states in strains.items()},
        "infected": infected,
        "new_infections": model.new_infections,
        "disease_free": model.disease_free,
        "bounds": model.bounds,
    }
    for key, names in mentions.items():
        for name in names:
            if name not in model.states:
                advice = suggest(name, model.states) or f" The states are {', '.join(model.states)}."
                raise InputError(f"[model] {key}: '{name}' is not a state.{advice}")
        if names and not infected and key != "bounds":
            raise InputError(f'[model] {key}: this needs the infected states. List them, as in infected = ["I"].')
    if len(model.infected) < len(infected):
        repeated = next(name for name in infected if infected.count(name) > 1)
        raise InputError(f"[model] infected: '{repeated}' is listed twice. Remove one.")
    for strain, states in strains.items():
        for name in [name for name in states if name not in infected][:1]:
            raise InputError(
                f"[model] strains.{strain}: '{name}' is not among infected. Add it there, or remove that key."
            )
    for name in [name for name in infected if strains and not any(name in each for each in strains.values())][:1]:
        raise InputError(f"[model] strains: '{name}' is infected, and belongs to no strain. Add it to one.")
    for name in model.new_infections:
        if name not in infected:
            raise InputError(f"[model] new_infections: '{name}' is not infected. Remove it, or add it to infected.")
    for name, value in model.disease_free.items():
        if name in infected and value is not ZERO:
            raise InputError(f"[model] disease_free: '{name}' is infected, so it is 0 there. Remove it.")
