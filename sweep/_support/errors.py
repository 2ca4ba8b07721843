"""The one error that means "the input is wrong", and help in wording it."""

import contextlib
import difflib
import os
import re
from collections.abc import Iterable, Iterator, Sequence

MOST_LISTED, LONGEST_QUOTE = 20, 160


class InputError(ValueError):
    """Bad input. The message gives the place, the cause and the fix, and needs no traceback."""


class Note(UserWarning):
    """Something that the user should know. The command prints these as its own, unlike a library's warnings."""


def suggest(name: str, choices: Iterable[str]) -> str:
    """A sentence to append that offers the choice nearest to `name`, or nothing if none is near."""
    # Case is ignored, or 's' would be no nearer to 'S' than to 'I'.
    folded = {choice.casefold(): choice for choice in choices if choice != name}
    nearest = difflib.get_close_matches(name.casefold(), folded, n=1)
    return f" Did you mean '{folded[nearest[0]]}'?" if nearest else ""


def is_url(path: str | os.PathLike[str]) -> bool:
    """One slash is enough, as pathlib drops the other. A single letter is a drive."""
    return bool(re.match(r"[A-Za-z][\w+.-]+:(:\w+:)?[/\\]", os.fsdecode(path)))


def quoted(message: str, line: str) -> str:
    """With the user's own line below it."""
    text = "".join(character for character in " ".join(line.split()) if character.isprintable())
    return f"{message}\n    {text[:LONGEST_QUOTE]}{' ...' * (len(text) > LONGEST_QUOTE)}"


def listed(messages: Sequence[str]) -> InputError:
    """Several faults at once, so that they can be mended in one go."""
    more = [f"There are {len(messages) - MOST_LISTED:,} more."] * (len(messages) > MOST_LISTED)
    return InputError("\n".join([*messages[:MOST_LISTED], *more]))


@contextlib.contextmanager
def at(place: str, faults: list[str] | None = None) -> Iterator[None]:
    """Gives its place to a refusal. With `faults`, the refusal is added to them, and the work goes on."""
    try:
        yield
    except InputError as error:
        if faults is None:
            raise InputError(f"{place}: {error}") from None
        faults.append(f"{place}: {error}" if place else str(error))
