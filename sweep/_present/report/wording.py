"""Phrases that several sections share."""

import re
from collections.abc import Sequence


def joined(parts: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def cause_of(error: Exception | str) -> str:
    """The first sentence, less its place. The advice that follows it is for another command's options."""
    cause = re.split(r"(?<=\.) (?=[A-Z])", str(error).lstrip(":, "))[0]
    return cause[0].upper() + cause[1:]
