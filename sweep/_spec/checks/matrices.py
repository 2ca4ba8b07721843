"""Says how each matrix is read, and warns of a contact matrix that seems to be transposed."""

from collections import Counter
from collections.abc import Iterator, Mapping

import numpy as np

from sweep._readers.equations import Definition, Source, base_of
from sweep._readers.groups import Convention, Groups, conventions, join, split
from sweep._spec.assignments import Assignments
from sweep._spec.sections.entries import Entries
from sweep._spec.values import Values

# In shares of all contacts between groups. A survey is far from exactly reciprocal, and a toy matrix may be anything.
FAR_CLOSER, NOTICEABLE, ROUGHLY_RECIPROCAL = 2.0, 0.02, 0.25


class Matrices:
    """`lines` holds the equations and the expressions among the values, as typed."""

    def __init__(
        self, typed: Source, lines: Mapping[str, Definition], groups: Groups, given: Assignments, values: Values
    ) -> None:
        self._groups, self._given, self._values = groups, given, values
        first = groups.indices.first
        cases = (given.baseline, *given.scenarios.values())
        tabulated = {base_of(name) for each in cases for name, entry in each.items() if isinstance(entry.value, float)}
        tabulated -= {*given.states, *(base_of(key) for key in lines if groups.indices.is_general(key))}
        self._shapes = {name: shape for name, shape in groups.shapes.items() if len(shape) == 2 and name in tabulated}
        square = [name for name, (row, column) in self._shapes.items() if first[row] == first[column]]
        self._conventions = conventions({**lines, **typed.equations}, typed.states, square, groups) if square else {}

    def readings(self) -> Iterator[tuple[str, str]]:
        for name, (row, column) in self._shapes.items():
            rows, columns = (self._groups.indices.members[index] for index in (row, column))
            text = (
                f"{join(name, [row, column])} is {len(rows)} x {len(columns)}, and its first index, {row}, is the row"
            )
            labels = [rows[0], columns[min(1, len(columns) - 1)]]
            if (entry := self._given.baseline.get(join(name, labels))) and isinstance(entry.value, float):
                text += f": {join(name, labels)} = {entry.value:.6g}"
            if convention := self._conventions.get(name):
                own, other = _sides(convention)
                text += f". The equations take a {own} for one person's contacts with each {other}'s group"
            yield name, text + "."

    def warnings(self) -> Iterator[str]:
        for name, convention in self._conventions.items():
            sizes = self._sizes(self._shapes[name][0], convention)
            for entries in (self._given.baseline, *self._given.scenarios.values()):
                matrix, place = self._matrix(name, entries)
                matrix = matrix if convention.rows_report else matrix.T
                given, transposed = _imbalance(matrix, sizes), _imbalance(matrix.T, sizes)
                if given > max(FAR_CLOSER * transposed, NOTICEABLE) and transposed < ROUGHLY_RECIPROCAL:
                    own, _ = _sides(convention)
                    yield (
                        f"{place}: this matrix may be transposed. The equations take a {own} for one person's "
                        f"contacts. Read so, the contacts between groups are {given:.0%} from reciprocal, and the "
                        f"other way round {transposed:.0%}. Transpose {name}, or swap its indices in the equations."
                    )

    def _matrix(self, name: str, entries: Entries) -> tuple[np.ndarray, str]:
        """NaN where an entry is no plain number. Also the place that gives most of them."""
        members = self._groups.indices.members[self._shapes[name][0]]
        cells = [entries.get(f"{name}[{row},{column}]") for row in members for column in members]
        numbers = [cell.value if cell and isinstance(cell.value, float) else np.nan for cell in cells]
        places = Counter(cell.place for cell in cells if cell)
        return np.reshape(numbers, (len(members), -1)), max(places, key=places.__getitem__, default="")

    def _sizes(self, index: str, convention: Convention) -> np.ndarray:
        """The vector of parameters that divides, or else each group's total at the start."""
        groups, values = self._groups, self._values
        first, positions = groups.indices.first, groups.indices.positions[index]
        divisor, *others = convention.divisors
        names = [join(divisor, [label]) for label in positions]
        if not others and all(name in self._given.baseline and self._given.is_parameter(name) for name in names):
            return np.array([values.example(name) for name in names])
        totals = np.zeros(len(positions))
        for state in values.states:
            families = [first[each] for each in groups.shapes.get(base_of(state), ())]
            if first[index] in families:
                totals[positions[split(state)[1][families.index(first[index])]]] += values.example(state)
        return totals


def _sides(convention: Convention) -> tuple[str, str]:
    return ("row", "column") if convention.rows_report else ("column", "row")


def _imbalance(matrix: np.ndarray, sizes: np.ndarray) -> float:
    """How far the contacts of a with b are from those of b with a. NaN if that cannot be told."""
    with np.errstate(all="ignore"):
        totals = sizes[:, None] * matrix
        np.fill_diagonal(totals, 0)
        return float(np.nansum(np.abs(totals - totals.T)) / np.nansum(np.abs(totals + totals.T)))
