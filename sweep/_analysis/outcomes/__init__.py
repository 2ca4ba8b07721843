"""Where each start ends up as time goes to infinity."""

from .pursuit import Outcomes

__all__ = ["Outcomes"]
