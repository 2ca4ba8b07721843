"""Where each start ends up as time goes to infinity."""

from .seasonal import SeasonalPursuit
from .settling import SettlingPursuit
from .tools import Tools

__all__ = ["SeasonalPursuit", "SettlingPursuit", "Tools"]
