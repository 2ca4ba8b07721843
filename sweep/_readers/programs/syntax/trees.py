"""A tree is a tuple that starts with its kind. Statements are expressions too.

const VALUE                     name WORD                   op SIGN OPERAND...
call CALLEE ARGUMENTS KEYWORDS  index BASE POSITIONS        field BASE WORD
all                             slice START STOP STEP       range START STOP STEP
list ITEMS                      rows ROWS                   dict PAIRS
each TARGET ITEMS TEST VALUE    star TREE                   fields WORDS
block LINES                     line NUMBER TREE            assign TARGET VALUE
if TEST YES NO                  for TARGET ITEMS BODY       function WORDS DEFAULTS RESULTS BODY
return VALUE                    break, continue, raise      global WORDS
views TREE                      vector ITEMS                unread REASON WORDS TREES
"""

from collections.abc import Iterator
from typing import Any

Tree = tuple[Any, ...]
NOTHING: Tree = ("const", None)
UNREADABLE = "this cannot be read. Check its brackets and operators, or write it as plain arithmetic."
LEADING = (
    "this line starts with an operator, and in a script the statement has ended on the line above. If the term belongs "
    "to it, move the operator to the end of that line. If not, remove it."
)
MEMORY = "this keeps a value from one call to the next. Give a change that lasts to [events]."


def not_read(word: str, *parts: Tree) -> Tree:
    return "unread", f"'{word}' is not read. Write it with 'if', or as a loop of fixed length.", [], list(parts)


def within(tree: Any, *, enters_functions: bool = True) -> Iterator[Tree]:
    """The tree and all its parts."""
    waiting = [tree]
    while waiting:
        if isinstance(item := waiting.pop(), tuple):
            yield item
            waiting += item[:0:-1] if enters_functions or item[0] != "function" else ()
        elif isinstance(item, list | dict):
            waiting += reversed(item if isinstance(item, list) else item.values())


def names_in(tree: Any) -> set[str]:
    return {part[-1] for part in within(tree) if part[0] in ("name", "field")}


def _targets(target: Tree) -> Iterator[str]:
    if target[0] in ("list", "rows"):
        items = target[1] if target[0] == "list" else [item for row in target[1] for item in row]
        yield from (name for item in items for name in _targets(item))
    elif target[0] == "call" and target[1] in (("name", "names"), ("name", "dimnames")):
        return
    elif target[0] == "call" and target[2] and target[1] in (("name", "dim"), ("name", "diag")):
        yield from _targets(target[2][0])
    elif target[0] in ("index", "field", "call", "star"):
        yield from _targets(target[1])
    elif target[0] in ("name", "fields"):
        yield from [target[1]] if target[0] == "name" else target[1]


def assigned(tree: Any) -> list[str]:
    """Once for each assignment, but for those in the functions that it defines."""
    names: list[str] = []
    for part in within(tree, enters_functions=False):
        names += _targets(part[1]) if part[0] in ("assign", "for") else part[2] if part[0] == "unread" else ()
    return names
