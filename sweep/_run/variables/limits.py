"""The sizes of model beyond which a variable is not computed."""

from collections.abc import Iterator, Sequence

from sweep._spec import Spec

from .declaration import Obstacle, Variable


def too_large(variable: Variable, spec: Spec) -> Obstacle | None:
    """This needs no analysis, so that a large model is refused quickly."""
    count, most = len(spec.model.states), variable.most_states
    if most is None or count <= most:
        return None
    return Obstacle(f"the model has {count:,} states, and the limit for this is {most:,}. Use fewer groups.")


def left_out(variables: Sequence[Variable], spec: Spec) -> Iterator[str]:
    """One note for all of the `variables` that the model is too large for."""
    names: dict[int | None, list[str]] = {}
    for variable in variables:
        if too_large(variable, spec):
            names.setdefault(variable.most_states, []).append(variable.name)
    if names:
        limits = "; ".join(f"{', '.join(each)} (up to {most:,} states)" for most, each in names.items())
        yield f"The model has {len(spec.model.states):,} states, so these are left out: {limits}."
