"""Results as a table with a row for each point, or as netCDF."""

from .files import export

__all__ = ["export"]
