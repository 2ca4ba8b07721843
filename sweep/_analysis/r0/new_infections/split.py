"""Which terms are new infections, in the sense of van den Driessche and Watmough (2002)."""

import math
from collections import defaultdict
from functools import cached_property

import numpy as np

from sweep._dynamics.structure.connectivity import components, reachable
from sweep._dynamics.structure.force_of_infection import forces_of
from sweep._dynamics.structure.guards import one_sided, size_tests
from sweep._dynamics.structure.terms import Term, add_up, cancel, expand, regroup
from sweep._dynamics.vector_field import VectorField
from sweep._model.notation import show
from sweep_kernels.expressions.graph import ZERO, Node, apply, dependents, ordered, substitute, symbols_in
from sweep_kernels.simd.bytecode import Program

from .births import Births
from .encounters import Encounters
from .sources import inherited_sources
from .transfers import Powers, dilution, sizes_agree

MOST_REMARKS = 4  # A model with groups would repeat one for each.


class Split:
    """The rate of each infected state as `new` infections minus `transitions`.

    `doubt` says why there is no split, if there is none. `source` maps an infected state to the susceptible one
    that its members came from. `remarks` name the conventions that were applied, and `births` says so if
    infected births were counted as new infections.

    The work is done on `rates`, which hold the symbols of `forces` in place of long sums. So do `gains` and the terms
    `moves`, which are `new` and `transitions` in short. `carriers` are the infected states and then those symbols.
    """

    def __init__(self, field: VectorField, probes: np.ndarray) -> None:
        self.field, self._probes = field, dict(zip(field.context_symbols, probes, strict=True))
        self._count, self._place = probes.shape[1], {x: i for i, x in enumerate(field.states)}
        self._infected, self._uninfected = set(field.infected), set(field.uninfected)
        self._states_of: dict[Node, set[int]] = {}
        self._values: dict[Node, np.ndarray] = {}
        self._products: dict[Node, list[frozenset[Node]]] = {}
        self._lost: dict[tuple[int, tuple[int, ...]], tuple[np.ndarray, set[frozenset[Node]]]] = {}
        given = self._read(condensed=True)
        if self.forces.symbols and not self._forces_are_plain(given):
            given = self._read(condensed=False)
        self.doubt: str | None = None
        self.remarks: list[str] = []
        self.births: tuple[str, ...] = ()
        self._feeds = np.zeros((field.n, field.n), bool)  # [k, j]: members of k move on to j
        inferred = self._infer()
        self.source = self._sources(inferred)
        if given:
            self.doubt, self.remarks, self.births = None, [], ()
            self.gains = [given.get(name, ZERO) for name in field.model.infected]
            chosen = self._expand(self.gains)
        else:
            chosen = [inferred[j] for j in field.infected]
            self.gains = regroup(chosen, [self.rates[j] for j in field.infected], self._expand)
        pairs = zip(chosen, field.infected, strict=True)
        self.moves = [cancel([*new, *map(Term.negated, self._terms[j])]) for new, j in pairs]

    @cached_property
    def new(self) -> list[Node]:
        """For a trace of infection, as `transitions` are."""
        return self.written_out(self.first_gains)

    @cached_property
    def transitions(self) -> list[Node]:
        return self.written_out(self.first_moves)

    @cached_property
    def first_gains(self) -> list[Node]:
        """Incidence that jumps as soon as anybody is infected has no bound per case."""
        return self._for_a_trace(self.gains, 1, math.inf)

    @cached_property
    def first_moves(self) -> list[Node]:
        """An inflow from another stage that jumps leaves V without a value. A fixed removal is left out."""
        return self._for_a_trace([add_up(terms) for terms in self.moves], -1, math.nan)

    def _for_a_trace(self, roots: list[Node], sign: int, slope: float) -> list[Node]:
        """The form that `roots` have just above no infection, with this `slope` where one jumps in that direction."""
        near = self.one_sided(roots)
        if near == roots:
            return roots
        ends = substitute([*self.one_sided(roots, kinks=False), *roots], dict.fromkeys(self.carriers, ZERO))
        jumps = (
            apply("lt", 0, sign * (after - before)) for after, before in zip(ends, ends[len(near) :], strict=False)
        )
        return [r + apply("where", jump, slope, 0) * x for r, jump, x in zip(near, jumps, self.carriers, strict=False)]

    def one_sided(self, roots: list[Node], kinks: bool = True) -> list[Node]:
        """A group that is empty has no trace of infection either, so a test of its size stays as it is."""
        hosts = {self.field.states[k] for k in self._uninfected}
        tests = size_tests(roots, [*self.field.states, *self.forces.symbols])
        kept = {test.condition for test in tests if not hosts.isdisjoint(test.members)}
        return one_sided(roots, self.carriers, kept, kinks)

    def written_out(self, roots: list[Node]) -> list[Node]:
        return self.field.without_tallies(self.forces.restore(roots)) if self.forces.symbols else roots

    def _read(self, condensed: bool) -> dict[str, Node]:
        """Multiply the rates out, and return the new infections that the user gave."""
        field, model = self.field, self.field.model
        self.forces = forces_of(model, condensed)
        self._forces = set(self.forces.symbols)
        self.carriers = [*(field.states[i] for i in field.infected), *self.forces.symbols]
        rates, given = self.forces.roots[: len(model.states)], self.forces.roots[len(model.states) :]
        self.rates = field.without_tallies([rates[i] for i in field.dynamic])
        self._too_long: list[Node] = []
        self._terms = self._expand(self.rates, self._too_long)
        self._losses: defaultdict[tuple[int, ...], dict[int, list[Term]]] = defaultdict(dict)  # By shape, then state.
        for k, terms in enumerate(self._terms):
            for term in terms:
                if term.sign < 0:
                    self._losses[term.shape].setdefault(k, []).append(term)
        return dict(zip(model.new_infections, field.without_tallies(given), strict=True))

    def _forces_are_plain(self, given: dict[str, Node]) -> bool:
        """Whether each sum can be read as a whole. One that could hide moves between infected states cannot."""
        rates = dict(zip(self.field.names, self.rates, strict=True))
        if any(self._forces & set(symbols_in([new])) - set(symbols_in([rates[x]])) for x, new in given.items()):
            return False
        moved = {
            frozenset(term.numerator) - {self.field.states[k]}
            for k in self._infected
            for term in self._terms[k]
            if term.sign < 0
        }
        for term in (term for j in self._infected for term in self._terms[j] if term.sign > 0):
            others = frozenset(factor for factor in term.numerator if not self._holds_force([factor]))
            if self._holds_force(term.numerator) and not self.drained(term) and (not others or others in moved):
                return False
        return True

    def populations(self) -> list[list[int]]:
        """The groups of states that pass members to each other, such as hosts and vectors."""
        linked, first = np.zeros_like(self._feeds), dict[tuple[int, ...], int]()
        for k, terms in enumerate(self._terms):
            linked[k, [first.setdefault(term.shape, k) for term in terms if term.factors]] = True
        return components(linked | linked.T)

    def gains_of(self, members: list[int]) -> list[Term]:
        """What these states gain that is not from the infected or from each other."""
        infected, lost = set(self.carriers), {term.negated() for i in members for term in self._terms[i]}
        gains = [term for i in members for term in self._terms[i] if term.sign > 0 and term not in lost]
        return [term for term in gains if infected.isdisjoint(term.factors)]

    def _expand(self, roots: list[Node], too_long: list[Node] | None = None) -> list[list[Term]]:
        """Each term has the sign that it has in this sweep: (p - 1)*I is a loss."""
        rates = expand(roots, [*self.field.states, *self.forces.symbols], self.carriers, too_long=too_long)
        new = list(dict.fromkeys(t.coefficient for terms in rates for t in terms if t.coefficient not in self._values))
        used = symbols_in(new)
        probes = np.array([self._probes[x] for x in used]).reshape(-1, self._count)
        self._values |= zip(new, Program(used, new)(probes), strict=True)

        def signed(term: Term) -> Term:
            values = self._values[term.coefficient]
            if not (values < 0).any() or (values > 0).any():
                return term
            self._values[-term.coefficient] = -values
            return Term(-term.sign, -term.coefficient, term.factors)

        return [[signed(term) for term in terms] for terms in rates]

    def _states_in(self, factors: list[Node], among: set[int]) -> list[int]:
        """Those within a force do not count."""
        for factor in factors:
            if factor not in self._states_of:
                used = symbols_in([factor])
                self._states_of[factor] = {
                    self._place.get(x, -1) for x in used if x in self._place or x in self._forces
                }
        return sorted({i for factor in factors for i in self._states_of[factor] & among})

    def _holds_force(self, factors: list[Node]) -> bool:
        return bool(self._states_in(factors, {-1}))

    def losers(self, term: Term, among: set[int]) -> list[int]:
        """The states that lose the very term that another gains."""
        losses = self._losses.get(term.shape, {}).items()
        return [k for k, terms in losses if k in among and any(t.coefficient is term.coefficient for t in terms)]

    def drained(self, term: Term, among: set[int] | None = None) -> list[int]:
        """The states in `term` that lose a term of the same form."""
        losers = self._losses.get(term.shape, {})
        return [k for k in self._states_in(term.numerator, set(losers)) if among is None or k in among]

    def _infer(self) -> dict[int, list[Term]]:
        field = self.field
        new: dict[int, list[Term]] = {j: [] for j in field.infected}
        produced: list[tuple[int, int, Term]] = []
        moved: list[tuple[int, int, Term]] = []
        encounters = self._encounters()
        for j in field.infected:
            for term in self._terms[j]:
                carriers = self._states_in(term.numerator, self._infected)
                if term.sign < 0 or not (carriers or self._holds_force(term.numerator)):
                    continue
                if self._is_staying(term, j) or (j, term) in encounters.gains:
                    continue
                donors = [k for k in self.drained(term, self._infected) if k != j]
                contact = len(term.numerator) > 1 or self._states_in(term.numerator, self._uninfected)
                if self.drained(term, self._uninfected) or (contact and not donors and not self._is_birth(term)):
                    new[j].append(term)
                elif donors and (contact or self._is_share_of_outflow(term, donors[0])):
                    self._feeds[donors[0], j] = True
                    moved += [] if contact else [(donors[0], j, term)]
                else:
                    produced += [(k, j, term) for k in carriers[:1] or field.infected]
        for k, j, term in encounters.flows:
            if k in self._infected:
                self._feeds[k, j] = True
            else:
                new[j].append(term)
        for j, term in encounters.unclear[:1]:
            self.doubt = self._ambiguous(j, term)
        self._place_production(self._without_births(produced, moved, new), new)
        for j in field.infected:
            new[j] += [term for term in self._terms[j] if term.sign < 0 and self._is_correction(term, j, new[j])]
            if self._is_net_growth(j, new[j]):
                self.doubt = f"d{field.names[j]}/dt has one net rate of growth, which does not tell gains from losses"
        if self._too_long:
            tangled = dependents(self._too_long, self.carriers).intersection(self._too_long)
            unread = dependents([self.rates[j] for j in field.infected], tangled)
            for j in [j for j in field.infected if self.rates[j] in unread][:1]:
                self.doubt = f"d{field.names[j]}/dt has too many terms to be multiplied out"
        return new

    def _encounters(self) -> Encounters:
        """The gains that have the form of losses from both an infected and an uninfected state."""
        gains: defaultdict[tuple[int, ...], list[tuple[int, Term]]] = defaultdict(list)
        for j in self.field.infected:
            for term in self._terms[j]:
                donors = set(self.drained(term)) - {j} if term.sign > 0 else set()
                if donors & self._infected and donors & self._uninfected:
                    gains[term.shape].append((j, term))
        encounters = Encounters(self.field, self._values, self._rates_of)
        for shape, alike in gains.items():
            encounters.trace(
                alike, [(k, loss.negated()) for k in self.drained(alike[0][1]) for loss in self._losses[shape][k]]
            )
        return encounters

    def _named(self, j: int, term: Term) -> str:
        return f"'{show(self.written_out([term.node])[0])}' in d{self.field.names[j]}/dt"

    def _ambiguous(self, j: int, term: Term) -> str:
        return f"{self._named(j, term)} could be a new infection or a transition, and R0 depends on which"

    def _is_staying(self, gain: Term, j: int) -> bool:
        """True of the diagonal of a travel matrix: j regains some of its own outflow, just as it gains from others."""
        members, names = self.field.model.members, self.field.names
        if names[j] not in members or self.drained(gain) != [j] or not self._is_share_of_outflow(gain, j):
            return False
        alike = (t for t in self._terms[j] if t.sign > 0 and self._rates_of(t) == self._rates_of(gain))
        return any(
            k != j
            and names[k] in members
            and members[names[k]].compartment == members[names[j]].compartment
            and set(term.numerator) - {self.field.states[k]} == set(gain.numerator) - {self.field.states[j]}
            for term in alike
            for k in self.drained(term, self._infected)
        )

    def _is_birth(self, term: Term) -> bool:
        """True of p*I*exp(-N) where the uninfected are born at a rate with the same factor exp(-N)."""
        return not self._states_in([f for f in term.numerator if not f.args], self._uninfected) and any(
            factor.args and factor in self._born_with for factor in term.numerator
        )

    @cached_property
    def _uninfected_gains(self) -> set[Term]:
        return {term for k in self._uninfected for term in self._terms[k] if term.sign > 0}

    @cached_property
    def _born_with(self) -> set[Node]:
        return {factor for gain in self._uninfected_gains for factor in gain.numerator}

    def _is_net_growth(self, j: int, new: list[Term]) -> bool:
        """True of (beta - gamma)*I: nobody leaves j, and its gain holds a difference of rates."""
        if any(term.sign < 0 and term.numerator == [self.field.states[j]] for term in self._terms[j]):
            return False
        gains = [term.node for term in new if self._states_in(term.numerator, {j})]
        varying = dependents(gains, [x for x in symbols_in(gains) if x not in self._probes])
        return any(n.op == "sub" and n not in varying and n.args[0].op != "const" for n in ordered(gains))

    def _is_correction(self, loss: Term, j: int, new: list[Term]) -> bool:
        """A negative term that lessens an infection term, or that cannot be an outflow from j."""
        # Deaths from crowding, c*N*I, also hold a term in S*I, but not the rate of transmission.
        returned = loss.negated() in self._uninfected_gains
        for term in new:
            if len(term.factors) > 1 and (loss.shape == term.shape or self._may_lie_within(loss, term)):
                rates = set(symbols_in([term.coefficient]))
                if rates <= set(symbols_in([loss.coefficient])) and (rates or returned):
                    return True
        return (
            bool(new)
            and not self._states_in(loss.numerator, {j})
            and substitute([loss.node], {self.field.states[j]: ZERO})[0] is not ZERO
        )

    def _may_lie_within(self, loss: Term, term: Term) -> bool:
        """True of c*S*I/N and S*force, as one of the force's own terms could have that form."""
        others = set(term.factors) - self._forces
        return len(others) < len(term.factors) and others < set(loss.factors)

    def _rates_of(self, term: Term) -> list[frozenset[Node]]:
        """The parameter products that make up a term's coefficient."""
        if (coefficient := term.coefficient) not in self._products:
            (parts,) = expand([coefficient], symbols_in([coefficient]))
            self._products[coefficient] = [frozenset(part.factors) for part in parts]
        return self._products[coefficient]

    def _outflow(self, k: int, shape: tuple[int, ...]) -> tuple[np.ndarray, set[frozenset[Node]]]:
        """What state k loses in terms of this shape: the sum of their coefficients at each probe, and their rates."""
        if (k, shape) not in self._lost:
            terms = self._losses.get(shape, {}).get(k, [])
            lost = sum((self._values[term.coefficient] for term in terms), np.zeros(self._count))
            self._lost[k, shape] = lost, {rate for term in terms for rate in self._rates_of(term)}
        return self._lost[k, shape]

    @cached_property
    def _background(self) -> set[frozenset[Node]]:
        return {r for k in self._uninfected for r in self._outflow(k, (id(self.field.states[k]),))[1] if r}

    def _is_share_of_outflow(self, gain: Term, donor: int) -> bool:
        """True of p*sigma*E where E loses sigma*E, but not of p*mu*I where everyone dies at the rate mu."""
        available, outflows = self._outflow(donor, gain.shape)
        if (self._values[gain.coefficient] > available * (1 + 1e-12)).any():  # Such as a dying cell's burst of virus.
            return False
        return all(r in outflows or any(o <= r for o in outflows - self._background) for r in self._rates_of(gain))

    def _without_births(
        self, produced: list[tuple[int, int, Term]], moved: list[tuple[int, int, Term]], new: dict[int, list[Term]]
    ) -> list[tuple[int, int, Term]]:
        """Adds the births to infected parents to `new`, and returns the rest of what is `produced`."""
        entered = [j for j in new if new[j]]
        # Where rates are plain numbers, a birth into an earlier stage looks like a move back to it.
        back = [(k, j, term) for k, j, term in moved if new[j] and not new[k] and term.coefficient.op == "const"]
        if not (entered and (produced or back)):
            return produced
        births, links = Births(self.field, self._terms, self._values, self._rates_of), self._feeds.copy()
        for k, j, _ in produced:
            links[k, j] = True
        reach, hosts = reachable(links), set(reachable(self._feeds)[entered].nonzero()[1].tolist())
        born = [(k, j, term) for k, j, term in back if births.is_diverted(term)]
        for k, j, term in produced:
            may_breed = reach[j, k] and (k in entered or births.lives_as_a_host(k))
            if k in hosts and (births.is_diverted(term) or (may_breed and births.is_likely(term, k, j))):
                born.append((k, j, term))
        for k, j, term in born:
            self._feeds[k, j] &= (k, j, term) not in back
            new[j] += [] if term in new[j] else [term]
        if born:
            more = f", as do {len(born) - 1:,} more terms" if len(born) > 2 else ", as does one more" * (len(born) - 1)
            self.births = (
                f"{self._named(*born[0][1:])} is read as vertical transmission, and counts as a new infection{more}. "
                "Counting infected births as transitions gives another R0 with the same threshold; new_infections "
                "selects it.",
            )
        counted = set(born)
        return [each for each in produced if each not in counted]

    def _place_production(self, produced: list[tuple[int, int, Term]], new: dict[int, list[Term]]) -> None:
        """Gains that drain nobody: shedding, or transmission in a linear model."""
        links = self._feeds.copy()
        for k, j, _ in produced:
            links[k, j] = True
        reach, linear_model = reachable(links), not any(new.values())
        looping = {(k, j) for k, j, _ in produced if reach[j, k]}
        remarked = [each for each in produced if each[:2] not in looping][:MOST_REMARKS]
        loops = [each for each in produced if each[:2] in looping]
        if loops and self._are_transfers(loops, reach):
            loops = []
        for k, j, term in [*remarked, *(loops if len(looping) == 1 else loops[-1:])]:
            if not reach[j, k]:
                self.remarks.append(
                    f"{self._named(j, term)} counts as a transition, not a new infection. The other convention gives "
                    "another R0 with the same threshold; new_infections selects it."
                )
            elif linear_model and len(looping) == 1:
                new[j].append(term)
            else:
                self.doubt = self._ambiguous(j, term)
        if not any(new.values()) and not self.doubt:
            self.doubt = "no term of the infected equations looks like a new infection"

    def _are_transfers(self, loops: list[tuple[int, int, Term]], reach: np.ndarray) -> bool:
        moves: list[tuple[int, int, Powers]] = [(k, j, frozenset()) for k, j in np.argwhere(self._feeds & reach.T)]
        for k, j, term in loops:
            losses = [loss.coefficient for loss in self._losses.get(term.shape, {}).get(k, [])]
            if k == j or (ratio := dilution(term.coefficient, losses)) is None:
                return False
            moves.append((k, j, ratio))
        return sizes_agree(moves)

    def _sources(self, new: dict[int, list[Term]]) -> dict[int, int]:
        source = {}
        for j, terms in new.items():
            rates: defaultdict[int, np.ndarray] = defaultdict(lambda: np.zeros(self._count))
            for term in terms:
                for k in self.drained(term, self._uninfected):
                    rates[k] += term.sign * self._values[term.coefficient]
            met = [k for t in terms for k in self._states_in([f for f in t.factors if not f.args], self._uninfected)]
            if rates:  # Of several, the most susceptible, so that the order of the equations does not matter.
                source[j] = max(sorted(rates), key=lambda k: np.nan_to_num(rates[k]).mean())
            elif met:
                source[j] = met[0]
        return inherited_sources(self.field, self._feeds, source) | source
