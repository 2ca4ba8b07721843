"""The points of a sweep, or of one of its scenarios, counted by their labels."""

from dataclasses import dataclass, replace

from sweep._present.info import count_labels, share
from sweep._store.reading import Results

MOST_APART = 12  # scenarios


@dataclass(frozen=True)
class Tally:
    results: Results
    counts: dict[str, dict[str, int]]
    scenario: str | None = None  # if this is one of several

    @classmethod
    def of(cls, results: Results, scenario: str | None = None) -> "Tally":
        return cls(results, count_labels(results), scenario)

    def by_scenario(self) -> list["Tally"]:
        """Scenarios are alternatives, so a share of all of them together describes none."""
        results = self.results
        if not 0 < len(results.scenarios) <= MOST_APART:
            return [self]
        return [
            Tally.of(replace(results, dataset=results.dataset.isel({str(results.scenario): index})), label)
            for index, label in enumerate(results.scenarios)
        ]

    @property
    def title(self) -> str:
        if self.results.scenarios:
            return f"All {len(self.results.scenarios):,} scenarios together"
        return "" if self.scenario is None else f"Scenario: {self.scenario}"

    def found(self, output: str) -> dict[str, int]:
        """The count of each label that occurs."""
        counts = self.counts.get(str(self.results[output].name), {}) if output in self.results else {}
        return {label: count for label, count in counts.items() if count}

    @property
    def total(self) -> int:
        """Points that `where` has masked have no status, and do not count."""
        return sum(self.found("status").values())

    @property
    def succeeded(self) -> int:
        return self.found("status").get("ok", 0)

    @property
    def waiting(self) -> int:
        return self.found("status").get("not_computed", 0)

    @property
    def failed(self) -> int:
        return self.total - self.succeeded - self.waiting

    def at(self, count: int) -> str:
        """Every share is of all the points, and says how many those are."""
        if count == self.total:
            return "at the one point" if count == 1 else f"at all {count:,} points"
        return f"at {count:,} of the {self.total:,} points ({share(count, self.total)})"
