"""Graphs evaluated exactly, modulo a large prime, at many points at once.

A residue is an int, or an array of uint64 with one for each point.
"""

import functools
import itertools
import math
import zlib
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from sweep_kernels.expressions.graph import Node, ordered

PRIME = 2**61 - 1
Residue = Any


def as_typed(value: float) -> Fraction:
    """The fraction that a float stands for, so that 0.1 + 0.9 is 1."""
    simple = Fraction(value).limit_denominator(10**6)
    return simple if math.isclose(simple, value, rel_tol=4e-15) else Fraction(repr(value))


@functools.lru_cache(maxsize=2**16)
def residue(value: float) -> int:
    fraction = as_typed(value) if math.isfinite(value) else Fraction(PRIME // 3)
    return fraction.numerator * pow(fraction.denominator, -1, PRIME) % PRIME


def fraction(residue: int) -> Fraction:
    """The smallest fraction with this residue, by the extended Euclidean algorithm."""
    (r0, r1), (s0, s1) = (PRIME, residue), (0, 1)
    while 2 * r1 * r1 > PRIME:
        quotient = r0 // r1
        r0, r1, s0, s1 = r1, r0 - quotient * r1, s1, s0 - quotient * s1
    return Fraction(r1, s1)


def _times(a: Residue, b: Residue) -> Residue:
    """In halves, so that nothing overflows 64 bits. 2^61 is 1."""
    a1, a0, b1, b0 = a >> 31, a & (2**31 - 1), b >> 31, b & (2**31 - 1)
    middle = a1 * b0 + a0 * b1
    return (2 * a1 * b1 + (middle >> 30) + ((middle & (2**30 - 1)) << 31) + a0 * b0) % PRIME


def _inverse(a: Residue) -> Residue:
    """Of 0 it is 1. Montgomery's trick inverts a whole array for the price of one inversion."""
    if isinstance(a, int):
        return pow(a or 1, -1, PRIME)
    values = np.maximum(a, 1).tolist()
    *before, whole = itertools.accumulate(values, lambda x, y: x * y % PRIME, initial=1)
    after = itertools.accumulate(values[:0:-1], lambda x, y: x * y % PRIME, initial=_inverse(whole))
    return _times(np.array(before, np.uint64), np.array(list(after)[::-1], np.uint64))


def _power(a: Residue, exponent: int) -> Residue:
    base, result = a if exponent >= 0 else _inverse(a), 1
    for bit in f"{abs(exponent) % (PRIME - 1):b}":
        result = _times(_times(result, result), base if bit == "1" else 1)
    return result


def _scrambled(op: str, args: Sequence[Residue]) -> Residue:
    """Any other function is as good as a random one. Shifted bits obey no identity of the arithmetic."""
    result = zlib.crc32(op.encode())
    for arg in (*args, 0, 0):
        result = _times((result + arg) % PRIME, 0x13C6EF372FE94F82)
        result = result ^ (result >> 29)
    return result % PRIME


_ARITHMETIC: dict[str, Callable[..., Residue]] = {
    "add": lambda a, b: (a + b) % PRIME,
    "sub": lambda a, b: (a + (PRIME - b)) % PRIME,
    "mul": _times,
    "neg": lambda a: (PRIME - a) % PRIME,
    "where": lambda condition, yes, no: (no + _times(condition, (yes + (PRIME - no)) % PRIME)) % PRIME,
}


def residues(roots: Sequence[Node], known: Mapping[Node, Residue]) -> list[Residue]:
    """`known` holds every symbol. A value is dropped after its last use, as each may be thousands of points long."""
    nodes, kept = ordered(roots, known), set(roots)
    last_use = {arg: node for node in nodes for arg in node.args}
    values, inverses = dict(known), dict[Node, Residue]()
    for node in nodes:
        args = [values[arg] for arg in node.args]
        if node.op == "const":
            values[node] = residue(node.value)
        elif node.op in _ARITHMETIC:
            values[node] = _ARITHMETIC[node.op](*args)
        elif node.op == "div":
            if node.args[1] not in inverses:  # A population's size divides many terms.
                inverses[node.args[1]] = _inverse(args[1])
            values[node] = _times(args[0], inverses[node.args[1]])
        elif node.op == "pow" and node.args[1].op == "const" and node.args[1].value.is_integer():
            values[node] = _power(args[0], int(node.args[1].value))
        else:
            values[node] = _scrambled(node.op, args)
        for arg in node.args:
            if last_use[arg] is node and arg not in kept:
                values.pop(arg, None)
                inverses.pop(arg, None)
    return [values[root] for root in roots]
