"""The one place where a user's files are read."""

import codecs
import re
import warnings
from pathlib import Path
from typing import Any

from sweep._support.errors import InputError

from .toml_text import parse_toml

MAX_SPEC_BYTES = 64 * 2**20  # Room for a listed axis of millions of values.

_WIDE = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")  # The first one's mark starts like the third's.
_LINE_END = re.compile("\r\r?\n|[\r\x85\u2028\u2029]")  # Python's csv module doubles the return on Windows.
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f]")


def read_text(path: Path) -> str:
    """The text in any usual encoding, with no byte-order mark and with every line end as a line feed."""
    return _decode(_read_bytes(path), path.name)


def read_small_text(path: Path) -> str:
    """Like `read_text`, for a file whose numbers become part of the spec."""
    return _decode(_read_small(path), path.name)


def _read_small(path: Path) -> bytes:
    content = _read_bytes(path, MAX_SPEC_BYTES + 1)
    if len(content) > MAX_SPEC_BYTES:
        raise InputError(f"{path.name}: the file is over the limit of {MAX_SPEC_BYTES >> 20} MiB. Is it the right one?")
    return content


def _read_bytes(path: Path, most: int = -1) -> bytes:
    try:
        if path.is_dir():
            raise InputError(f"{path}: this is a folder. Name a file.")
        with path.open("rb") as file:
            return file.read(most)
    except OSError as error:
        raise InputError(f"{path}: the file cannot be read ({error.strerror}).") from None


def _decode(content: bytes, name: str) -> str:
    if encoding := _wide_encoding(content):
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError:
            raise InputError(f"{name}: this is not text, or it is cut short. Save it as plain UTF-8 text.") from None
    else:
        text = _decode_narrow(content.removeprefix(codecs.BOM_UTF8))
    # Files that were joined have marks in the middle, and DOS programs close a file with Ctrl-Z.
    text = text.replace("\ufeff", "").rstrip("\x1a")
    text = _LINE_END.sub("\n", text)
    if control := _CONTROL.search(text):
        line = text.count("\n", 0, control.start()) + 1
        raise InputError(
            f"{name}, line {line}: the control character {control.group()!r} does not belong in text. "
            "Remove it or, if this is a workbook or a document, save it as plain text."
        )
    return text


def _wide_encoding(content: bytes) -> str | None:
    """UTF-16 or UTF-32, known by its mark or by the zero bytes that it puts beside each ASCII character."""
    for encoding in _WIDE:
        if content.startswith("\ufeff".encode(encoding)):
            return encoding
    start = content[:4096]
    if b"\0" in start:
        for encoding in _WIDE:
            text = start.decode(encoding, errors="replace")
            if "\0" not in text and 2 * sum(map(str.isascii, text)) > len(text):
                return encoding
    return None


def _decode_narrow(content: bytes) -> str:
    """A file does not say which code page it uses, so lines that are not UTF-8 are read as Western European."""
    try:
        return content.decode()
    except UnicodeDecodeError:
        lines = content.splitlines(keepends=True)
    return "".join(map(_decode_narrow, lines)) if len(lines) > 1 else content.decode("cp1252", errors="replace")


def read_toml(path: Path) -> dict[str, Any]:
    content = _read_small(path)
    tables = parse_toml(_decode(content, path.name), path.name)
    if not _wide_encoding(content):
        _warn_of_guess(content, path.name)
    return tables


def _warn_of_guess(content: bytes, name: str) -> None:
    """In another code page than ours, a name or a unit would get other letters. Comments do not matter."""
    for number, line in enumerate(content.splitlines(), 1):
        code = line.partition(b"#")[0]
        if (text := _decode_narrow(code)).encode() != code:
            advice = "If that is wrong, save the file as UTF-8."
            warnings.warn(f"{name}, line {number}: read as Windows-1252, '{text[:80]}'. {advice}", stacklevel=2)
            return
