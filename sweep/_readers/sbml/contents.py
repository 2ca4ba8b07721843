"""What an SBML model says, with nothing of libsbml or of SBML's levels left in it."""

from dataclasses import dataclass, field

from .formulas import Formula

NO_LAW = "the rate of a reaction that has no kinetic law"


@dataclass(eq=False)
class Event:
    name: str
    trigger: Formula
    changes: dict[str, Formula]
    at_start: bool  # whether it fires if the trigger holds at the start
    persistent: bool  # whether it still fires after another event has undone its trigger
    early_values: bool  # whether the values are from before the other events of that moment
    priority: Formula | None


@dataclass
class Contents:
    title: str
    # Of each compartment, species, parameter and named stoichiometry. None where the file gives none.
    initial: dict[str, Formula | None] = field(default_factory=dict)
    rules: dict[str, Formula] = field(default_factory=dict)  # assignment rules, and the rates of reactions
    rates: dict[str, Formula] = field(default_factory=dict)  # rate rules
    flows: dict[str, Formula] = field(default_factory=dict)  # the amount that reactions add to a species in unit time
    species: list[str] = field(default_factory=list)
    compartments: dict[str, str] = field(default_factory=dict)  # of each species whose id is a concentration
    events: list[Event] = field(default_factory=list)
    labels: dict[str, str] = field(default_factory=dict)  # free text
