"""The one error that means "the input is wrong", and help in wording it."""

import difflib
import os
import re
from collections.abc import Iterable


class InputError(ValueError):
    """Bad input. The message gives the place, the cause and the fix, and needs no traceback."""


def suggest(name: str, choices: Iterable[str]) -> str:
    """A sentence to append that offers the choice nearest to `name`, or nothing if none is near."""
    # Case is ignored, or 's' would be no nearer to 'S' than to 'I'.
    folded = {choice.casefold(): choice for choice in choices if choice != name}
    nearest = difflib.get_close_matches(name.casefold(), folded, n=1)
    return f" Did you mean '{folded[nearest[0]]}'?" if nearest else ""


def is_url(path: str | os.PathLike[str]) -> bool:
    """One slash is enough, as pathlib drops the other. A single letter is a drive."""
    return bool(re.match(r"[A-Za-z][\w+.-]+:(:\w+:)?[/\\]", os.fsdecode(path)))
