"""Every feasible equilibrium of each point, its stability, and the regime that follows."""

from .equilibrium_set import EquilibriumSet
from .search import Search
from .sliding.search import SlidingSearch
from .sliding.stability import SlidingStability
from .stability import Spectrum, Stability, regime

__all__ = ["EquilibriumSet", "Search", "SlidingSearch", "SlidingStability", "Spectrum", "Stability", "regime"]
