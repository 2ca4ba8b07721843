"""The one number that stands for a state on a diagram's vertical axis."""

from dataclasses import dataclass

import numpy as np

from sweep._model.totals import Quantity
from sweep._present.plots.parts import text
from sweep._present.plots.parts.selection import Selection


@dataclass(frozen=True)
class Ordinate:
    """The sum of some states."""

    terms: list[Quantity]

    @classmethod
    def of(cls, selection: Selection, usable: list[Quantity]) -> "Ordinate":
        """Total infection, or else the first state, among those that are `usable`."""
        return cls(selection.infected_among(usable) or usable[:1])

    @property
    def states(self) -> list[str]:
        return list(dict.fromkeys(part for term in self.terms for part in term.parts))

    @property
    def label(self) -> str:
        words = " + ".join(text.symbol(term.name) for term in self.terms)
        return words if len(words) <= 40 else "total infection"

    def stored(self, selection: Selection, output: str) -> np.ndarray:
        """The height of a stored variable, with the selection's axis first."""
        values = selection[output]
        if "state" in values.dims:
            values = values.sel(state=self.states).sum("state", skipna=False)
        return selection.load(values.transpose(*selection.axes, ...))
