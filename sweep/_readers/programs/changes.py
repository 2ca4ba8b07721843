"""Arrays, lists and dictionaries that a script changes in place, which no assignment to their names shows."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from .control import Blocked, Scope
from .syntax import Tree, names_in, within

_CONTAINERS = list | dict | np.ndarray
_ONLY_READ = ("print", "println", "plot", "imshow")


def passed(line: Tree, scope: Scope) -> list[str]:
    """Those that the calls in a line may change: the object and the first argument of a call that stands alone."""
    calls = [x[2] for x in within(line, enters_functions=False) if x[0] == "line" and x[2][0] == "call"]
    calls = [call for call in calls if call[1][-1] not in _ONLY_READ]
    objects = names_in([call[1][1] for call in calls if call[1][0] == "field"])
    firsts = names_in([call[2][:1] for call in calls if call[1][-1] not in ("append", "extend")])
    return [
        x for x in objects | firsts if isinstance(scope.held(x), _CONTAINERS if x in objects else list | np.ndarray)
    ]


def aliased(line: Tree, scope: Scope) -> set[str]:
    """Those that get a second name, in whole or in part, as in D = C or in a loop over the rows of C."""
    words = set[str]()
    for part in within(line, enters_functions=False):
        source: Tree = part[2] if part[0] in ("assign", "for") else ("const", None)
        while source[0] in ("index", "field", "views"):
            source = source[1]
        if source[0] == "name" and isinstance(scope.held(source[1]), _CONTAINERS):
            words.add(source[1])
    return words


def renamed(line: Tree, scope: Scope) -> list[str]:
    """R's names(x) <- ..., for an x that had other names."""
    match line[2]:
        case "assign", ("call", ("name", "names"), [("name", word)], _), _ if isinstance(scope.held(word), dict):
            return [word]
    return []


class Leftovers:
    """What the function writes into a container that outlives its call. The next call must not read it."""

    def __init__(self, values: Iterable[Any], refusal: Blocked) -> None:
        self._before = [(each, dict(_entries(each))) for each in values if isinstance(each, _CONTAINERS)]
        self._refusal, self.were_found = refusal, False

    def block(self) -> None:
        for container, before in self._before:
            for key in [key for key, value in _entries(container) if value is not before.get(key)]:
                container[key], self.were_found = self._refusal, True


def _entries(container: Any) -> Iterable[tuple[Any, Any]]:
    if isinstance(container, np.ndarray):
        return np.ndenumerate(container) if container.dtype == object else ()
    return container.items() if isinstance(container, dict) else enumerate(container)
