"""The text of a script as a tree, which has the same kinds of node for every language."""

from .julia import parse_julia
from .matlab import parse_matlab
from .python import parse_python
from .r import parse_r
from .trees import Tree, assigned, names_in, within

__all__ = ["Tree", "assigned", "names_in", "parse_julia", "parse_matlab", "parse_python", "parse_r", "within"]
