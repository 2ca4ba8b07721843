"""Conditions that only test whether a population is empty, and the side of a condition that a trace of one is on."""

import functools
import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from sweep._model import Model
from sweep_kernels.expressions.graph import (
    ONE,
    ZERO,
    Node,
    apply,
    const,
    dependents,
    fold,
    ordered,
    rebuild,
    substitute,
    symbol,
)

from .terms import add_up, expand

TRACE = const(1e-100)  # Below any threshold but 0, while its cube is still a float.


class SizeTest(NamedTuple):
    """A condition that compares a sum of the states `members`, with positive weights, to a `threshold`."""

    condition: Node
    members: dict[Node, float]
    threshold: Node
    above: Node  # Its value where the sum is the larger.


def size_tests(roots: Sequence[Node], states: Sequence[Node]) -> Iterator[SizeTest]:
    varying = dependents(roots, states)
    conditions = [node for node in ordered(roots) if node in varying and node.op in ("lt", "le")]
    levels = expand([node.args[1] - node.args[0] for node in conditions], states)
    for condition, terms in zip(conditions, levels, strict=True):
        parts, weights = [term for term in terms if term.factors], defaultdict[Node, float](float)
        if any(len(t.factors) > 1 or t.factors[0].args or t.coefficient.op != "const" for t in parts):
            continue
        for term in parts:
            weights[term.factors[0]] += term.sign * term.coefficient.value
        rest = add_up([term for term in terms if not term.factors])
        if len(signs := {weight > 0 for weight in weights.values() if weight}) == 1:
            members = {x: abs(weight) for x, weight in weights.items() if weight}
            yield SizeTest(condition, members, *((-rest, ONE) if signs == {True} else (rest, ZERO)))


class Near(NamedTuple):
    """How a graph behaves as some of its parts go to 0 together. An order of 1 means in proportion to them."""

    order: float  # a lower bound
    jump: float = math.inf  # that of the part which a condition on those parts changes
    singular: bool = False  # whether it may have no value at 0
    guarded: bool = False  # whether the condition keeps it from such a value


def near_empty(roots: Sequence[Node], members: Collection[Node], conditions: Collection[Node]) -> list[Near]:
    def visit(node: Node, args: list[Near]) -> Near:
        if node in conditions:
            return Near(0, 0)
        if node in members:
            return Near(1)
        if not args:
            return Near(math.inf if node is ZERO else 0)
        a, b = args[0], args[-1]
        singular, guarded = any(arg.singular for arg in args), any(arg.guarded for arg in args)
        order, jump = 0.0, min(arg.jump for arg in args)
        if node.op in ("add", "sub", "neg", "min", "max", "abs", "clip"):
            order = min(a.order, b.order)
        elif node.op == "mul":
            order, jump = a.order + b.order, min(a.jump + b.order, a.order + b.jump)
        elif node.op == "div":
            order, singular = a.order - b.order, singular or b.order > 0
            jump = min(a.jump - b.order, order + b.jump - b.order)
        elif node.op == "where":
            order = min(args[1].order, b.order)
            jump = order if a.jump < math.inf else jump
            guarded |= singular and a.jump < math.inf
        else:
            if node.op == "pow" and node.args[1].value > 0:
                order = a.order * node.args[1].value
            singular |= node.op in ("log", "log10", "log2") and a.order > 0
            jump = order if jump < math.inf else jump
        return Near(order, jump, singular, guarded)

    return fold(roots, visit)


def by_members(tests: Iterable[SizeTest]) -> dict[frozenset[Node], list[SizeTest]]:
    """The tests against 0, grouped by their states."""
    groups: dict[frozenset[Node], list[SizeTest]] = {}
    for test in tests:
        if test.threshold is ZERO:
            groups.setdefault(frozenset(test.members), []).append(test)
    return groups


@functools.lru_cache(maxsize=8)
def without_idle_conditions(model: Model) -> Model:
    """A test such as that of `beta*S*I if I > 0 else 0` makes no difference to any population, so it is dropped."""
    roots, states = [*model.rates, *model.new_infections.values()], [symbol(name) for name in model.states]
    tests = list(size_tests(roots, states)) if model.populations else []
    idle = {test.condition: test.above for test in tests if test.threshold.value < 0}
    for members, alike in by_members(tests).items():
        sides = {test.condition: test.above for test in alike}
        if all(each.jump > 0 and not each.guarded for each in near_empty(model.rates, members, sides)):
            idle |= sides
    if not idle:
        return model

    def inside(graphs: dict[str, Node]) -> dict[str, Node]:
        return dict(zip(graphs, substitute(list(graphs.values()), idle), strict=True))

    rates = tuple(substitute(model.rates, idle))
    return replace(model, rates=rates, new_infections=inside(model.new_infections), named=inside(model.named))


def one_sided(
    roots: Sequence[Node], absent: Collection[Node], kept: Collection[Node] = (), kinks: bool = True
) -> list[Node]:
    """With each condition, and any `kinks`, on the side that it has where the states `absent` are just above 0.

    At 0 itself, max(0, I) and I*(I > 0) would have the slope of negative populations. The conditions `kept` stay.
    """
    varying = dependents(roots, absent)
    ops = ("lt", "le", "floor", *(("min", "max", "abs") if kinks else ()))
    breaks = {node for node in varying if node.op in ops and node not in kept}
    if not breaks:
        return list(roots)
    arguments = list({arg for node in breaks for arg in node.args})
    near = dict(zip(arguments, substitute(arguments, dict.fromkeys(absent, TRACE)), strict=True))

    def visit(node: Node, args: list[Node]) -> Node:
        if node not in breaks:
            return rebuild(node, args)
        a, b = near[node.args[0]], near[node.args[-1]]
        if node.op == "abs":
            return apply("where", apply("lt", a, 0), -args[0], args[0])
        if node.op in ("min", "max"):
            return apply("where", apply("le", a, b) if node.op == "min" else apply("le", b, a), *args)
        return rebuild(node, [near[arg] for arg in node.args])

    return fold(roots, visit)
