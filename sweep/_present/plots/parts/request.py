"""What the user asked of a figure, checked."""

import math
import numbers
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from sweep._present.plots.parts import text
from sweep._store.outputs import Output
from sweep._support.errors import InputError

_LEAST_INCHES, _MOST_INCHES = 1, 50


@dataclass(frozen=True)
class Summary:
    """A statistic over the draws: the mean, a quantile, or the probability of a comparison such as `> number`."""

    statistic: str
    number: float = math.nan

    @classmethod
    def read(cls, given: str | float) -> "Summary":
        words = str(given).strip()
        if words in ("mean", "median"):
            return MEAN if words == "mean" else MEDIAN
        sign, rest = re.findall(r"(?s)^([<>]=?)?(.*)", words)[0]
        try:
            number = float(rest)
        except ValueError:
            number = math.nan
        if not (math.isfinite(number) if sign else 0 <= number <= 1):
            raise InputError(
                f"summary: {given!r} is not a summary of the draws. Give mean, median, a quantile from 0 to 1 such as "
                '0.95, or a comparison such as ">15000" for its probability.'
            )
        return cls(sign or "quantile", number)

    @property
    def is_probability(self) -> bool:
        return self.statistic[0] in "<>"

    def of(self, name: str) -> str:
        """The words for this summary of `name`."""
        if self.is_probability:
            sign = self.statistic.replace(">=", "≥").replace("<=", "≤")
            return f"probability that {name} {sign} {text.number(self.number)}"
        if self in (MEAN, MEDIAN):
            return f"{'mean' if self == MEAN else 'median'} of {name}"
        return f"{100 * self.number:g}% quantile of {name}"


MEAN, MEDIAN = Summary("mean", 0), Summary("quantile", 0.5)


@dataclass(frozen=True, eq=False)
class Request:
    """The keywords of `sweep.plot` that only some kinds use, and those that change a finished figure."""

    of: Output | None = None
    along: str | None = None
    levels: tuple[float, ...] = ()
    summary: Summary | None = None
    baseline: str | None = None
    title: str | None = None
    xlabel: str | None = None
    ylabel: str | None = None
    size: tuple[float, float] | None = None

    @classmethod
    def read(cls, of: Output | None, level: Any, summary: Any, size: Any, **words: str | None) -> "Request":
        for name, value in words.items():
            if not isinstance(value, str | None):
                raise InputError(f"{name}: {value!r} is not text. Give it in quotes.")
        return cls(
            of,
            levels=_levels(level),
            summary=None if summary is None else Summary.read(summary),
            size=None if size is None else _inches(size),
            **words,
        )

    @property
    def options(self) -> list[str]:
        """Those that were given, of the keywords that a kind may have no use for."""
        given = {"along": self.along, "level": self.levels or None, "summary": self.summary, "baseline": self.baseline}
        return [name for name, value in given.items() if value is not None]


def _numbers(given: Any) -> list[float] | None:
    """None unless it is a finite number, or several."""
    given = given.tolist() if hasattr(given, "tolist") else given
    values = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if all(isinstance(each, numbers.Real) and not isinstance(each, bool) and math.isfinite(each) for each in values):
        return list(map(float, values))
    return None


def _levels(given: Any) -> tuple[float, ...]:
    if (values := [] if given is None else _numbers(given)) is None:
        raise InputError(f"level: {given!r} is not a finite number. Give one or a list, as in level=15000.")
    return tuple(sorted(set(values)))


def _inches(given: Any) -> tuple[float, float]:
    values = _numbers(given) or []
    if len(values) != 2 or not _LEAST_INCHES <= min(values) <= max(values) <= _MOST_INCHES:
        raise InputError(
            f"size: {given!r} is not a width and a height from {_LEAST_INCHES} to {_MOST_INCHES} inches. "
            "Write it like --size 6x4, or size=(6, 4) in Python."
        )
    return values[0], values[1]
