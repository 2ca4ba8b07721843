"""Writing a figure, table or page where the user asked for it."""

import os
from pathlib import Path

from sweep._errors import InputError


def write_output(file: str | os.PathLike[str], content: bytes, what: str) -> None:
    """The content is whole already, so a failure or Ctrl-C while making it left an earlier file as it was."""
    path = Path(os.path.expanduser(file))
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        opened = path.open("wb")
    except OSError as error:
        raise InputError(f"{path}: the {what} cannot be written here ({error.strerror}). Give another path.") from None
    with opened:  # A full disk is not bad input.
        opened.write(content)
