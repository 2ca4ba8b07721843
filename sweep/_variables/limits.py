"""The sizes of model beyond which a variable is not computed."""

from sweep._spec import Spec

from .declaration import Obstacle, Variable


def too_large(variable: Variable, spec: Spec) -> Obstacle | None:
    """This needs no analysis, so that a large model is refused quickly."""
    count, most = len(spec.model.states), variable.most_states
    if most is None or count <= most:
        return None
    cause = f"the model has {count:,} states, and the limit for this is {most:,}. Use fewer groups."
    return Obstacle(cause, f"Equilibria and outcomes are left out: {cause}")
