"""One self-contained HTML page about a sweep."""

from .sections import write_report

__all__ = ["write_report"]
