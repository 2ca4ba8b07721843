"""Which member of an index each label of a table stands for."""

import itertools
import re
from collections.abc import Sequence

import numpy as np

from sweep._readers.equations import normalise
from sweep._support.errors import InputError, suggest

from .sheets import listed

Index = tuple[str, Sequence[str]]  # its name and its members
_BAND = re.compile(r"\d[^\d.,]+\d")  # as in 5-14


class WrongShape(InputError):
    """There are too few or too many values."""


def _number(label: str) -> float | None:
    try:
        return float(label.replace(",", "."))
    except ValueError:
        return None


def key(label: str) -> str:
    """What a label keeps when programs respell it: R makes X0.4 of 0-4, and NumPy makes 1.000 of 1."""
    number = _number(label)
    if number is not None and number.is_integer() and number >= 0:
        return str(int(number))
    words = re.findall(r"[^\W_]+", re.sub(r"^X(?=[\d.])", "", normalise(label)).casefold())
    return " ".join(word.lstrip("0") or "0" for word in words)


def _named(labels: Sequence[str], members: Sequence[str]) -> list[int | None]:
    exact = {member: i for i, member in enumerate(members)}
    loose = {key(member): i for i, member in enumerate(members)}
    if len(loose) < len(exact):
        loose = {}
    return [exact.get(label, loose.get(key(label))) for label in labels]


def are_members(labels: Sequence[str], members: Sequence[str]) -> bool:
    return None not in _named(list(dict.fromkeys(labels)), members)


def respelt(labels: Sequence[str], members: Sequence[str]) -> list[str]:
    """Each label that names a member in the member's own spelling, so that Old and old are one."""
    distinct = list(dict.fromkeys(labels))
    found = zip(distinct, _named(distinct, members), strict=True)
    spelling = {label: label if i is None else members[i] for label, i in found}
    return [spelling[label] for label in labels]


def _rise(numbers: Sequence[float | None]) -> bool:
    return None not in numbers and all(a < b for a, b in itertools.pairwise(numbers))  # type: ignore[operator]


def counts(labels: Sequence[str]) -> bool:
    """Whether these are 0, 1, 2, ... or 1, 2, 3, ..., in any order."""
    numbers = set(map(_number, labels))
    return any(numbers == set(range(first, first + len(labels))) for first in (0, 1))


def are_bounds(labels: Sequence[str]) -> bool:
    """Whole numbers that rise from 0, such as the lowest age of each group."""
    numbers = list(map(_number, labels))
    return _rise(numbers) and numbers[0] == 0 and all(x is not None and x.is_integer() for x in numbers)


def _is_counted(members: Sequence[str]) -> bool:
    return list(members) == [str(i) for i in range(1, len(members) + 1)]


def places(labels: Sequence[str], index: Index, place: str) -> list[int] | None:
    """The member that each label names, or None if the labels name none and so go by position."""
    name, members = index
    found = _named(labels, members)
    numbers = list(map(_number, labels))
    if None in found and _is_counted(members):
        if len(labels) == len(members) and counts(labels):
            return [int(number or 0) for number in numbers]
        # Ages 0, 5, 10 are not the members 5 and 10, and nor is 0 in 0, 1-4, 5-9 a slip.
        if _rise(numbers) or (None in numbers and _rise([_first_number(label) for label in labels])):
            found = [None] * len(labels)
    if None in found and any(each is not None for each in found):
        label = labels[found.index(None)]
        unused = [member for i, member in enumerate(members) if i not in found]
        advice = suggest(label, unused) or f" Its members are {listed(members)}."
        raise InputError(f"{place}: '{label[:40]}' is not a member of {name}, though other labels are.{advice}")
    seen = set()
    for label, member in zip(labels, found, strict=True):
        if (each := label if member is None else member) in seen:
            raise InputError(f"{place}: the label '{label[:40]}' is given twice. Give each member of {name} once.")
        seen.add(each)
    return None if None in found else found  # type: ignore[return-value]


def _first_number(label: str) -> float | None:
    found = re.search(r"\d+", label)
    return float(found[0]) - label.casefold().startswith(("<", "under")) if found else None


def arrange(
    values: np.ndarray,
    labels: Sequence[Sequence[str] | None],
    indices: Sequence[Index],
    place: str,
    by_position: bool = False,
) -> np.ndarray:
    """`values` in the members' order, given the labels that it has along each dimension."""
    if len(indices) == 2 and not by_position and _is_transposed(labels, indices):
        values, labels = values.T, labels[::-1]
    if values.shape != tuple(len(members) for _, members in indices):
        for each, index in zip(labels, indices, strict=False):
            if each and are_members(each, index[1]):
                places(each, index, place)  # A repeated label is the likelier cause.
                absent = sorted(set(range(len(index[1]))) - set(_named(each, index[1])))
                if absent:
                    raise wrong_shape(values.shape, indices, place, f"Add {listed([index[1][i] for i in absent])}.")
        raise wrong_shape(values.shape, indices, place)
    orders = [
        places(each, index, place) if each and not by_position else None
        for each, index in zip(labels, indices, strict=True)
    ]
    for i, j in itertools.permutations(range(len(indices)), 2):
        if orders[j] is None and list(indices[i][1]) == list(indices[j][1]):
            _check_alike(orders[i], labels[i], labels[j], place)
    for axis, (order, each) in enumerate(zip(orders, labels, strict=True)):
        if order is not None:
            values = values.take(np.argsort(order), axis)
        elif each and not by_position:
            _check_position(each, indices[axis], place)
    return np.ascontiguousarray(values) + 0.0


def _is_transposed(labels: Sequence[Sequence[str] | None], indices: Sequence[Index]) -> bool:
    """Whether the rows or the columns are labelled with the words of the other's index."""
    pairs = [(each, i) for i, each in enumerate(labels) if each and None in map(_number, each)]
    return len(labels) == 2 and any(
        are_members(each, indices[1 - i][1]) and not are_members(each, indices[i][1]) for each, i in pairs
    )


def _check_alike(order: list[int] | None, own: Sequence[str] | None, other: Sequence[str] | None, place: str) -> None:
    """Rows and columns over the same members, of which `other` goes by position."""
    if order is not None and order != sorted(order):
        raise InputError(
            f"{place}: one index is labelled in another order than its members ({listed(own or [])}), and the other "
            "is not labelled with members, so its order is unknown. Label both rows and columns."
        )
    if order is None and own and other:
        first, second = list(map(key, own)), list(map(key, other))
        if first != second and set(first) == set(second):
            raise InputError(
                f"{place}: rows and columns have the same labels in different orders, and these are not the members. "
                "Put both in the members' order, or name the members as the labels do."
            )


def _check_position(labels: Sequence[str], index: Index, place: str) -> None:
    """Labels that are no members go by position only if nothing in them speaks against it."""
    name, members = index
    own, theirs = (list(map(_first_number, each)) for each in (labels, members))
    if None in own:
        is_clear = _is_counted(members) or len(members) == 1
    elif None in theirs or _is_counted(members):
        is_clear = own == sorted(own)  # type: ignore[type-var]  # Sorting as text puts 10-14 before 5-9.
    else:
        # The first band may be written 0-4 or <5.
        are_bands = all(any(_BAND.search(label) for label in each) for each in (labels, members))
        is_clear = own == theirs or (_rise(own) and _rise(theirs) and (own[1:] == theirs[1:] or not are_bands))
    if not is_clear:
        raise InputError(
            f"{place}: the labels {listed(labels)} are not the members of {name}, which are {listed(members)}. Give "
            'both the same names or, to take the values in their own order, add order = "file" beside the file '
            "(in Python, pass an array with no labels)."
        )


def wrong_shape(shape: Sequence[int], indices: Sequence[Index], place: str, fix: str = "") -> WrongShape:
    def shown(sizes: Sequence[int]) -> str:
        return " x ".join(map(str, sizes)) if len(sizes) > 1 else f"{sizes[0]} long" if sizes else "one number"

    names, sizes = ",".join(name for name, _ in indices), [len(members) for _, members in indices]
    fix = fix or "Change the values, or the members under [indices]."
    return WrongShape(f"{place}: the values are {shown(shape)}, and [{names}] is {shown(sizes)}. {fix}")
