"""Refuses a script whose arguments, unpacking or result say something else than its equations do.

The equations are read by name. A script also says, by position, what is time, what is a state and whose rate is whose.
"""

from collections.abc import Collection, Iterator, Sequence

from .left_sides import state_of
from .scripts import Script
from .vocabulary import Vocabulary

_TIMES = ("time", "times", "Time", "tt")


def conflicts(script: Script, vocabulary: Vocabulary, used: Collection[str]) -> Iterator[str]:
    """`used` are the names on the right sides, apart from a library's."""
    given = {name for names in (*script.headers, *script.unpacked.values()) for name in names}
    for name in "pi", "e":
        if name in given and name in used and not vocabulary.has(name):
            yield (
                f"the script takes '{name}' as a value, and the spec gives it none. Give it one under [parameters] "
                f"or, for the constant, write math.{name}."
            )
    yield from _of_time(script, vocabulary, used)
    for source, positions in script.unpacked.items():
        if _holds_states(source, script, vocabulary, used):
            yield from _without_rates(source, positions, vocabulary, used)
            yield from _out_of_order(source, positions, [state_of(name)[0] for name in script.returned])


def _of_time(script: Script, vocabulary: Vocabulary, used: Collection[str]) -> Iterator[str]:
    times = {_time_among(arguments, script, vocabulary) for arguments in script.headers}
    is_unpacked = any("t" in names for names in script.unpacked.values())
    # A line such as time = t says that the two are one.
    is_other = bool(times) and "t" not in times and times.isdisjoint(vocabulary.named)
    if "t" in used and (is_unpacked or is_other):
        yield (
            "'t' is always time here, and in the script it is not the argument for time. If it is a parameter, "
            "rename it. If it is time, call that argument t, and nothing else."
        )
    for name in sorted(times - {"t"}):
        if name in used and not vocabulary.is_variable(name):
            yield (
                f"'{name}' is the script's argument for time, which is called t here. Rename it t throughout or, if "
                "it is a parameter, remove it from the arguments."
            )


def _time_among(arguments: Sequence[str], script: Script, vocabulary: Vocabulary) -> str:
    """Solvers pass time just before or after the states. It comes later only if all before it is accounted for."""
    leading = [name for name in arguments[:2] if name not in script.unpacked]
    if "t" in leading:
        return "t"
    if named := [name for name in leading if name in _TIMES]:
        return named[0]
    if "t" in arguments and all(map(vocabulary.has, leading)):
        return "t"
    is_before_states = len(arguments) > 1 and leading == [arguments[0]] and arguments[0] not in vocabulary.states
    return arguments[0] if is_before_states else ""


def _holds_states(source: str, script: Script, vocabulary: Vocabulary, used: Collection[str]) -> bool:
    names = script.unpacked[source]
    if not vocabulary.states.isdisjoint(names):
        return True
    # The rates may be named after other states than those that they read.
    is_leading = any(source in arguments[:2] for arguments in script.headers)
    return is_leading and len(names) == len(vocabulary.states) and vocabulary.states.isdisjoint(used)


def _without_rates(source: str, names: Collection[str], vocabulary: Vocabulary, used: Collection[str]) -> Iterator[str]:
    for name in names:
        if name in used and not vocabulary.is_variable(name):
            yield (
                f"the script takes '{name}' from its states, '{source}', and has rates only for "
                f"{', '.join(sorted(vocabulary.states)[:20])}. If {name} changes, call its rate d{name}dt, and give "
                "its start under [initial]. If it is a parameter, remove it from that line."
            )


def _out_of_order(source: str, positions: dict[str, int | None], returned: list[str]) -> Iterator[str]:
    known = {name: at for name, at in positions.items() if at is not None}
    states = sorted(known.keys() & returned, key=known.__getitem__)
    found = [returned.index(name) for name in states]
    # Where a state and its rate have been left out, the others move up.
    is_whole = len(states) == len(known) and max(known.values(), default=0) < len(returned)
    if found != ([known[name] for name in states] if is_whole else sorted(found)):
        yield (
            f"the script has {', '.join(states)} in this order in '{source}', and returns the rates of "
            f"{', '.join(returned)}. A solver pairs them by position, and their names say otherwise. If the names are "
            "right, return the rates in the order of the states. If not, rename the rates."
        )
