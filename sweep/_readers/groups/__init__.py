"""Groups: writes indexed names and sums out, token by token, so that what follows sees only plain names."""

from .conventions import Convention, conventions
from .expansion import expand, label_members, uses_in
from .indices import Indices, join, listed, split
from .shapes import Groups
from .templates import Size, Template

__all__ = [
    "Convention",
    "Groups",
    "Indices",
    "Size",
    "Template",
    "conventions",
    "expand",
    "join",
    "label_members",
    "listed",
    "split",
    "uses_in",
]
