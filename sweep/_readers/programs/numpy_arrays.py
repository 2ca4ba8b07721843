"""Arrays as a Python script has them: their types, positions and attributes. `matrices` has the other languages'."""

from typing import Any

import numpy as np

from .library import FUNCTIONS, whole
from .matrices import is_mask
from .syntax import Tree, within
from .terms import Term, Terms, Untranslatable, cells, wrapped

METHODS = ("sum", "dot", "mean", "max", "min", "copy", "ravel", "transpose", "clip", "cumsum", "prod")
_TYPED = ("array", "asarray", "zeros", "ones", "empty", "zeros_like")  # Their second argument is a type.


def asks_for_integers(callee: Tree, arguments: list[Tree], keywords: dict[str, Tree]) -> bool:
    first = {"astype": 0, "full": 2}.get(str(callee[-1]), 1 if callee[-1] in _TYPED else len(arguments))
    types = within([keywords.get("dtype"), *arguments[first:]])
    return any(kind in str(part[-1]) for part in types for kind in ("int", "bool"))


def position(key: Any) -> Any:
    """As Python takes it. All of a script's numbers are floats."""
    if isinstance(key, list | Terms) and not any(isinstance(cell, Term) for cell in cells(key).flat):
        return wrapped(cells(key)) if is_mask(key) else np.array(whole(key))
    return whole(key) if isinstance(key, float | Term) else key


def attribute(array: Any, word: str) -> Any:
    name = {"flatten": "ravel", "tolist": "ravel", "astype": "copy", "T": "transpose"}.get(word, word)
    if word in ("T", "shape", "size"):
        return FUNCTIONS[name](array)
    if word == "reshape":
        return lambda *shape: FUNCTIONS[word](array, shape)
    if name not in METHODS:
        raise Untranslatable(f"an array's '{word}' is not known here. Write out what it stands for.")
    if word == "tolist":
        return array.tolist
    return lambda *values, **keys: FUNCTIONS[name](array.copy() if word == "flatten" else array, *values, **keys)
