"""Specs: from a file, a built-in name or Python values to one checked `Spec`."""

from .builtins import builtin_names, builtin_text
from .loading import Spec, load, load_point, load_stored
from .sbml_files import is_sbml, sbml_spec
from .sections.axes import Axis
from .sections.observations import Observation
from .sections.settings import Output, Solver

__all__ = [
    "Axis",
    "Observation",
    "Output",
    "Solver",
    "Spec",
    "builtin_names",
    "builtin_text",
    "is_sbml",
    "load",
    "load_point",
    "load_stored",
    "sbml_spec",
]
