"""Exploring a store in the browser."""

from .server import serve

__all__ = ["serve"]
