"""The one place where a user's files are read."""

import tomllib
from pathlib import Path
from typing import Any

from sweep._errors import InputError

MAX_BYTES = 64 * 2**20  # Room for a listed axis of millions of values.


def read_text(path: Path) -> str:
    if path.is_dir():
        raise InputError(f"{path}: this is a folder. Name a spec file.")
    try:
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: the file cannot be read ({error.strerror}).") from None
    if len(content) > MAX_BYTES:
        raise InputError(f"{path.name}: the file is over the limit of {MAX_BYTES >> 20} MiB. Is it the right one?")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError as error:
        line = error.object.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path.name}, line {line}: this is not UTF-8 text. Save the file as UTF-8.") from None


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path)
    try:
        return tomllib.loads(text)
    except ValueError as error:
        raise InputError(f"{path.name}: this is not valid TOML. {error}.{_advice(str(error))}") from None
    except RecursionError:
        raise InputError(f"{path.name}: the brackets are nested too deeply to be a spec.") from None


def _advice(complaint: str) -> str:
    """The usual cause of each of tomllib's complaints."""
    if complaint.startswith(("Invalid value", "Expected newline")):
        return ' Put text and expressions in quotes, as in "1/7", and write numbers like 0.5.'
    if complaint.startswith(("Invalid statement", "Expected '='", "Invalid initial character")):
        return ' Each line is key = value. A key with other than ASCII letters needs quotes, as in "β" = 0.5.'
    if complaint.startswith(("Illegal character", "Unterminated string")):
        return ' Close each quote, and put text of several lines between """ and """.'
    if complaint.startswith(("Cannot overwrite", "Cannot declare", "Duplicate")):
        return " Give each table and each key once."
    return ""
