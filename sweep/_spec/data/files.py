"""The one place where a user's files are read."""

import math
import re
from pathlib import Path
from typing import Any

import charset_normalizer

from sweep._support.errors import InputError

from .toml_text import parse_toml

MAX_SPEC_BYTES = 64 * 2**20  # Room for a listed axis of millions of values.
_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "utf_32_le", "utf_32_be", "cp1252"]
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f]")


def read_bytes(path: Path, most: int = MAX_SPEC_BYTES) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(most + 1)
    except OSError as error:
        cause = "this is a folder. Name a file" if path.is_dir() else f"the file cannot be read ({error.strerror})"
        raise InputError(f"{path}: {cause}.") from None
    if len(content) > most:
        raise InputError(f"{path.name}: the file is over the limit of {most >> 20:,} MiB. Is it the right one?")
    return content


def decoded(content: bytes, name: str) -> str:
    """With every line end as a line feed."""
    readings = charset_normalizer.from_bytes(content, cp_isolation=_ENCODINGS, threshold=math.inf)
    found = max(map(str, readings), key=_plain_share, default=None)
    # Files that were joined have marks in the middle, DOS closes a file with Ctrl-Z, and Python's csv doubles returns.
    text = re.sub("\r\r?\n|[\r\x85\u2028\u2029]", "\n", (found or "").replace("\ufeff", "").rstrip("\x1a"))
    if found is None or _CONTROL.search(text):
        raise InputError(f"{name}: this is not text, or it is cut short. Save it as plain text, in UTF-8.")
    return text


def _plain_share(text: str) -> float:
    """The library ranks its readings by their likeness to prose, and so takes a lone β for Î². Ours is mostly ASCII."""
    return (len(text.encode("ascii", "ignore")) - text.count("\0")) / (len(text) or 1)


def read_toml(path: Path) -> dict[str, Any]:
    return parse_toml(decoded(read_bytes(path), path.name), path.name)
