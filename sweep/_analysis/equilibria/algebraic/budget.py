"""A limit on symbolic work, counted in operations so that every machine gives up at the same place."""

from typing import NamedTuple


class Effort(NamedTuple):
    operations: int  # Each is about one product of two terms.
    degree: int  # The highest of a polynomial whose roots are sought. They cost its cube at every point.


# The first is for equations that a numerical search can solve too.
QUICK, LAST_RESORT = Effort(800_000, 12), Effort(4_000_000, 32)


class Intractable(Exception):
    """The equations are not algebraic, or would grow too large."""


class Budget:
    def __init__(self, operations: int) -> None:
        self.operations, self.spent = operations, 0

    def spend(self, operations: int) -> None:
        """Call it before the work, with an estimate from above."""
        self.spent += operations
        if self.spent > self.operations:
            raise Intractable
