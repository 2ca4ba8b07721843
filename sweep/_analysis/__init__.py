"""What is computed for each point of a sweep, and how it follows from the equations."""

from .description import describe
from .engine import Engine
from .variables import Variable

__all__ = ["Engine", "Variable", "describe"]
