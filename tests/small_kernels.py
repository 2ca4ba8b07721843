"""Kernels that only the tests need. A formula is found by name when it is linked, so it needs an importable module."""

import functools

from sweep_kernels.simd import linking
from sweep_kernels.simd.formulas import Target, formula
from sweep_kernels.simd.graphs.emission import rows_of
from sweep_kernels.simd.graphs.rolling import emit_rolled
from sweep_kernels.simd.lanes import Lane
from sweep_kernels.simd.memory import Rows
from sweep_kernels.simd.numba_types import njit


@functools.cache
def _for_width(function, width):
    return linking.for_width(linking.lower(function), width)


def compiled(function, width=4, subject=None):
    return linking.machine_code(_for_width(function, width), width, subject)


class Inputs(Rows):
    OF_SUBJECT = True


@formula
def _emit(x: Inputs, y: Rows) -> None:
    roots, inputs = Target.subject
    emit_rolled([(root, y + i) for i, root in enumerate(roots)], rows_of(inputs, x))


@njit
def graphs(x: Inputs, y: Rows) -> None:
    """The subject is a list of graphs, and the list of their symbols."""
    _emit(x, y)


@formula
def halved_if_large(x: Lane) -> Lane:
    return x / 2 if x > 100 else x
