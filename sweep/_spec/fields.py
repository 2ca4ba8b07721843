"""Readers for the single values and tables of a spec. Each names the `place` when it refuses."""

import math
import numbers
import re
import reprlib
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from sweep._readers.equations import Definition, is_name, normalise, plain, signs_as_words, subscripted, visible
from sweep._support.errors import InputError, suggest

Table = dict[str, Any]


def wrong(value: object, place: str, wanted: str) -> InputError:
    shown = str(value).lower() if isinstance(value, bool) else reprlib.repr(value)
    return InputError(f"{place}: expected {wanted}, not {shown}.")


def _name(given: str) -> str:
    """What is not a name stays as it is, to be refused: normalising would turn I² into I2."""
    bare = signs_as_words(visible(given))
    if indexed := re.fullmatch(r"([^\[\]]+)\[([^\[\]]*)\]", bare):
        return subscripted(_name(indexed[1]), indexed[2])
    return normalise(bare) if is_name(bare.replace("∆", "Δ")) else bare


def table(value: object, place: str, keys: Collection[str] | None = None) -> Table:
    """A copy with normalised keys, which must be among `keys` if those are given."""
    if not isinstance(value, Mapping):
        raise wrong(value, place, "a table of keys and values")
    result: Table = {}
    for key, item in value.items():
        if not isinstance(key, str):
            raise wrong(key, place, "text as a key")
        name = _name(key)
        if name in result:
            raise InputError(f"{place}: '{name}' is given twice, in letters that look alike. Remove one.")
        if keys is not None and name not in keys:
            advice = suggest(name, keys) or f" The keys are {', '.join(keys)}."
            raise InputError(f"{place}: '{name}' is not a known key.{advice}")
        result[name] = item
    return result


def is_sequence(value: object) -> bool:
    """A list, a tuple, a range, or any array that has a dimension."""
    return isinstance(value, list | tuple | range) or getattr(value, "ndim", 0) > 0


def number(value: Any, place: str) -> float:
    """A finite number, or the value of an expression of numbers such as "1/7"."""
    if isinstance(value, str):
        definition = Definition.from_text(value, place)
        if not definition.names and not (term := definition.parse({})).on_time:
            return term.node.value
        name = definition.names[0] if definition.names else "t"
        raise InputError(f"{place}: '{name}' cannot be used here. Write a number, or an expression of numbers alone.")
    if getattr(value, "ndim", None) == 0 and np.asarray(value).dtype.kind in "biuf":
        value = np.asarray(value).item()
    if isinstance(value, bool | np.timedelta64) or not isinstance(value, numbers.Real):
        raise wrong(value, place, "a number")
    try:
        result = float(value)
    except OverflowError:
        raise InputError(f"{place}: this is too large for a floating-point number.") from None
    if not math.isfinite(result):
        raise wrong(result, place, "a finite number")
    return result


def positive(value: object, place: str) -> float:
    result = number(value, place)
    if result <= 0:
        raise wrong(result, place, "a number above 0")
    return result


def count(value: object, place: str, most: int) -> int:
    """1e6 is as good as 1000000."""
    result = number(value, place)
    if not (result.is_integer() and 1 <= result <= most):
        raise wrong(value, place, f"a whole number from 1 to {most:,}")
    return int(result)


def text(value: object, place: str) -> str:
    if not isinstance(value, str):
        raise wrong(value, place, "text in quotes")
    return str(value)


def texts(value: Any, place: str, example: str) -> list[str]:
    if not is_sequence(value) or not all(isinstance(item, str) for item in value):
        raise wrong(value, place, f"a list of names, such as {example}")
    return [_name(item) for item in value]


def choice(value: object, place: str, choices: Collection[str]) -> str:
    word = plain(text(value, place)).strip()
    if word.lower() in choices:
        return word.lower()
    if word not in choices:
        raise InputError(f"{place}: '{word}' is not one of {', '.join(choices)}.{suggest(word, choices)}")
    return word


def expression(value: object, place: str) -> str | float:
    """Text is kept for the parser, and anything else must be a number."""
    return str(value) if isinstance(value, str) else number(value, place)
