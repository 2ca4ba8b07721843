"""A swept member as users type it, u[old], in place of its dimension's name, u_old."""

import re

from .loading import Spec
from .sections.swept_names import INITIAL


def typed_names(spec: Spec) -> dict[str, str]:
    """For each swept name that is spelled otherwise: u[old] for u_old, and initial_I[old] for initial_I_old."""
    model, states = spec.model, set(spec.model.states)
    # The spec's own keys include those that cover several members, such as C[old,b].
    keys = [*spec.data.get("parameters", ()), *(INITIAL + key for key in spec.data.get("initial", ()))]
    keys += [INITIAL * (name in states) + name for name in model.members]
    members = {_plain(key.removesuffix("]")): key for key in keys if key.endswith("]")}
    swept = set(spec.swept).difference(model.parameters)
    return {name: members[_plain(name)] for name in swept if _plain(name) in members}


def _plain(name: str) -> str:
    return re.sub(r"[^\w+-]", "_", re.sub(r"\s*,\s*", ",", name))
