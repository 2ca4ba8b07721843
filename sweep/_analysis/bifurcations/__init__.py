"""The bifurcations of a sweep: points along its grid lines, and the branches and curves that they lie on."""

from .table import locate, locate_kinds, write_csv

__all__ = ["locate", "locate_kinds", "write_csv"]
