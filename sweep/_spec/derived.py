"""Parameters that are worked out from others. That happens once, so they do not follow an event."""

from collections.abc import Collection, Iterable, Mapping

from sweep._readers.equations import Definition, Source, base_of
from sweep._support.errors import InputError

from .assignments import Assignments
from .sections.scenarios import BASELINE, overridden


class Derivations:
    """Which parameters each one is worked out from, in any scenario."""

    def __init__(self, given: Assignments) -> None:
        self._sources: dict[str, set[str]] = {}
        self._followers: dict[str, set[str]] = {}
        for overrides in given.scenarios.values() or [{}]:
            for name, entry in overridden(given.baseline, overrides).items():
                if isinstance(entry.value, Definition) and given.is_parameter(name):
                    self._sources.setdefault(name, set()).update(entry.value.names)
        for name, sources in self._sources.items():
            for source in sources:
                self._followers.setdefault(source, set()).add(name)

    def sources(self, name: str) -> list[str]:
        return _reached(name, self._sources)

    def are_related(self, a: str, b: str) -> bool:
        """Whether one is worked out from the other, or both from a third."""
        return not {a, *self.sources(a)}.isdisjoint([b, *self.sources(b)])

    def followers(self, name: str) -> list[str]:
        return _reached(name, self._followers)


def _reached(start: str, links: Mapping[str, Iterable[str]]) -> list[str]:
    """The nearest come first."""
    found, seen = [start], {start}
    for name in found:
        new = sorted(set(links.get(name, ())) - seen)
        seen.update(new)
        found += new
    return [name for name in found[1:] if not name.startswith(BASELINE)]


def check_changes(source: Source, given: Assignments, derivations: Derivations, exempt: Collection[str]) -> None:
    """Each change of a parameter by an event must reach all that the run reads. `source` is written out."""
    events = source.events.values()
    changes = [(event, name, change) for event in events for name, change in event.changes.items()]
    running = (
        *source.equations.values(),
        *source.measured.values(),
        *(each for event in events for each in (event.when, *event.times) if each),
    )
    read = {name for each in running for name in each.names}.union(source.reported, source.integrated)
    fed: dict[str, set[str]] = {}  # what the events set from each name
    for _, name, change in changes:
        for other in change.names:
            fed.setdefault(other, set()).add(name)
    own = {id(change): base_of(name) for _, name, change in changes}
    used = {x for each in source.definitions() for x in map(base_of, each.names) if x != own.get(id(each))}
    used.update(map(base_of, (*source.reported, *source.integrated)))
    for event, name, change in changes:
        if (a := base_of(name)) in exempt or not given.is_parameter(name):
            continue
        for follower in derivations.followers(name):
            # A value that only puts this one back, as in before = "beta", is meant to stay.
            is_read = follower in read or any(other not in event.changes for other in fed.get(follower, ()))
            if is_read and follower not in event.changes and follower not in fed.get(name, ()):
                b = base_of(follower)
                raise InputError(
                    f"{change.place}: '{b}' is worked out from '{a}' once, at the start, and would not follow this "
                    f"event. If it should, move its definition from [parameters] to the equations, or set it in the "
                    f'event too. If not, work it out from a second parameter, as in {a}_0, and write {a} = "{a}_0".'
                )
        if a not in used:
            raise InputError(
                f"{change.place}: this would change nothing, as no equation uses '{a}'. Use it, or remove it."
            )
