"""Where each start ends up as time goes to infinity."""

from .analysis import OutcomeAnalysis
from .outcomes import Outcomes

__all__ = ["OutcomeAnalysis", "Outcomes"]
