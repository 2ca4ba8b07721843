"""Sorts a model's quantities into states, named expressions and parameters.

Reactions change amounts, and an amount stays as it is when its compartment grows. So a concentration is diluted by a
rate rule for its compartment, and rescaled by an event. Where an assignment rule varies the size, the amount is kept.
"""

import graphlib
from collections.abc import Iterable, Mapping
from dataclasses import replace

from sweep._model.checks import MAX_STATES
from sweep._support.errors import InputError

from .contents import Contents
from .formulas import TIME, ZERO, Formula, named, negative, product, quotient, rewrite, substitute, total


def in_order(formulas: Mapping[str, Formula]) -> list[str]:
    """Each name after those that its formula uses."""
    needs = {name: sorted(used for used in formula.names if used in formulas) for name, formula in formulas.items()}
    try:
        return list(graphlib.TopologicalSorter(needs).static_order())
    except graphlib.CycleError as error:
        loop = [name for name in error.args[1][::-1] if "." not in name]
        raise InputError(
            f"'{loop[0]}' is defined through itself ({' -> '.join(loop[:20])}), and algebraic loops are not supported. "
            "Define one of these without the others."
        ) from None


def _reached(sources: Iterable[str], links: Mapping[str, Iterable[str]]) -> set[str]:
    found = list(seen := set(sources))
    for name in found:
        new = [other for other in links.get(name, ()) if other not in seen]
        seen.update(new)
        found += new
    return seen


class Dynamics:
    """`initial` has every name that is not in `rules`. Those with `rates` are the states, and the rest parameters."""

    def __init__(self, contents: Contents) -> None:
        self.contents = contents
        self.rules = dict(contents.rules)
        self.initial = {name: value for name, value in contents.initial.items() if name not in self.rules}
        self._sizes = {name: size for name, size in contents.compartments.items() if name not in self.rules}
        self._users: dict[str, list[str]] = {}
        for name, formula in self.rules.items():
            for used in formula.names:
                self._users.setdefault(used, []).append(name)
        diluted = dict(self._users)
        for name, size in self._sizes.items():
            diluted[size] = [*diluted.get(size, ()), name]
        flowing = [*contents.rates, *contents.flows]
        if len(flowing) > MAX_STATES:
            raise InputError(
                f"there are {len(flowing):,} states, and the limit is {MAX_STATES:,}. Use a smaller model."
            )
        self.moving = _reached([TIME.name, *flowing], diluted)  # between events
        self.varying = _reached([*self.moving, *(x for event in contents.events for x in event.changes)], diluted)

        self.amounts: dict[str, str] = {}
        self.rates: dict[str, Formula] = {}
        for name in dict.fromkeys([*contents.species, *contents.rates]):
            self._add_rate(name)
        self._resolve_rates_of()
        self._uses = {name: formula.names for name, formula in self.rules.items()}
        self._order = in_order(self.rules)

    def _add_rate(self, name: str) -> None:
        contents, size = self.contents, self._sizes.get(name, "")
        flow = contents.flows.get(name)
        if name in contents.rates:
            self.rates[name] = contents.rates[name]
        elif size in contents.rules and size in self.varying:
            self.amounts[name] = amount = f"{name}.amount"
            self.rules[name] = quotient(named(amount), named(size))
            self.initial[first := f".initial.{name}"] = self.initial.pop(name)
            self.initial[amount] = product(named(first), named(size))
            if flow:
                self.rates[amount] = flow
                self.moving.add(amount)
        elif size in contents.rates:
            dilution = negative(product(named(name), contents.rates[size]))
            self.rates[name] = quotient(total([flow or ZERO, dilution]), named(size))
        elif flow:
            self.rates[name] = quotient(flow, named(size)) if size else flow

    def _resolve_rates_of(self) -> None:
        """Writes out each rateOf."""
        known: dict[str, Formula | None] = {}

        def rate_of(x: Formula) -> Formula:
            if x.op != "rate":
                return x
            name = x.args[0].name
            if x.args[0].op != "name" or name == TIME.name or (name in self.rules and name in self.moving):
                raise InputError(
                    f"rateOf({name.lstrip('.') or '...'}) is the derivative of a formula, which SBML does not allow. "
                    "Write that derivative out."
                )
            if name not in known:
                known[name] = None
                known[name] = resolved(self.rates.get(name, ZERO))
            if (rate := known[name]) is None:
                raise InputError(f"the rate of '{name}' is defined through rateOf({name}). Write it without that.")
            return rate

        def resolved(x: Formula) -> Formula:
            return rewrite(x, rate_of) if "rate" in x.ops else x

        def all_resolved(formulas: Mapping[str, Formula]) -> dict[str, Formula]:
            return {name: resolved(formula) for name, formula in formulas.items()}

        self.rules, self.rates = all_resolved(self.rules), all_resolved(self.rates)
        self.initial = {name: value and resolved(value) for name, value in self.initial.items()}
        self.events = [
            replace(event, trigger=resolved(event.trigger), changes=all_resolved(event.changes))
            for event in self.contents.events
        ]

    def reads(self, formulas: Iterable[Formula]) -> set[str]:
        """The names that the formulas use, directly or through rules."""
        return _reached((name for formula in formulas for name in formula.names), self._uses)

    def written_out(self, formula: Formula, through: Iterable[str]) -> Formula:
        """With the rules in place of their names, where they depend on any of `through`."""
        needed, through = self.reads([formula]), set(through)
        done: dict[str, Formula] = {}
        for name in filter(needed.__contains__, self._order):
            if any(used in through or used in done for used in self.rules[name].names):
                done[name] = substitute(self.rules[name], done)
        return substitute(formula, done)

    def effects(self, changes: Mapping[str, Formula]) -> dict[str, Formula]:
        """The new states and parameters after an event. A concentration that it sets is one in the size from before."""
        effects = {
            self.amounts.get(name, name): product(value, named(self._sizes[name])) if name in self.amounts else value
            for name, value in changes.items()
        }
        direct, sizes = dict(effects), {}
        for name, size in self._sizes.items():
            if size in self.varying and name not in self.amounts:
                if size not in sizes:
                    sizes[size] = substitute(self.written_out(named(size), direct), direct)
                if sizes[size] != named(size):
                    effects[name] = quotient(product(direct.get(name, named(name)), named(size)), sizes[size])
        return effects
