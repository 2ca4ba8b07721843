"""Which states, or totals of states, a figure shows."""

from dataclasses import replace

from sweep._model.totals import Quantity, quantities_named, split_names
from sweep._present.plots.parts.selection import Selection
from sweep._store.outputs import Output, list_states
from sweep._support.errors import InputError, suggest


def are_named(selection: Selection, of: str) -> bool:
    """Whether `of` names states, and no output."""
    names = split_names(of)
    return all(name not in selection and quantities_named(name, selection.states, selection.groups) for name in names)


def named(selection: Selection, kind: str, of: Output) -> Selection:
    """With the states that `of` names."""
    if not isinstance(of, str):
        raise InputError(f"of: the kind {kind} takes the names of states as text, like 'S,I', not {type(of).__name__}.")
    if not selection.states:
        raise InputError(
            f"{selection.place}, of {of}: no state is stored. Name final in [output] variables and run it again."
        )
    shown = dict.fromkeys(each for name in split_names(of) for each in _meaning(selection, kind, of, name))
    if kind == "phase" and len(shown) != 2:
        raise InputError(
            f"{selection.place}, of {of}: a phase portrait has two different states. Name them, as in S,I."
        )
    return replace(selection, named=tuple(shown))


def _meaning(selection: Selection, kind: str, of: str, name: str) -> list[Quantity]:
    states = selection.states
    if found := quantities_named(name, states, selection.groups):
        return found
    if name.partition(":")[0] in selection:
        raise InputError(
            f"of: only correlations and maps are of an output, and the kind is {kind}. "
            f"Choose one of those, or name states, as in {states[0]}."
        )
    advice = suggest(name, states) or f" The states are {list_states(states)}."
    raise InputError(f"{selection.place}, of {of}: the kind {kind} draws states, and '{name}' is not one.{advice}")
