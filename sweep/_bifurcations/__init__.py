"""Bifurcation points: the sweep's grid finds them, and refinement along each of its lines makes them exact."""

from .table import locate, write_csv

__all__ = ["locate", "write_csv"]
