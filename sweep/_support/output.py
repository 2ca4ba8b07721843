"""Writing a figure, table or page where the user asked for it. A failure leaves an earlier file as it was."""

import codecs
import contextlib
import csv
import errno
import io
import os
import re
import shutil
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from sweep._support.errors import InputError, is_url

if TYPE_CHECKING:
    from pandas import DataFrame

NO_ROOM = errno.ENOSPC, errno.EDQUOT
_FORMULA = re.compile(r"\s*[=+\-@\t\r]")
_NEEDS_QUOTES = re.compile(r'[",\r\n]')


def output_path(file: object, what: str) -> Path:
    """Call this before the work, so that a wrong path costs no time."""
    if not isinstance(file, str | os.PathLike) or not os.fspath(file):
        raise InputError(f"file: {file!r} is not a path. Give one for the {what}.")
    if is_url(file):  # Not quoted, as a URL may hold a password.
        raise InputError(
            f"file: this is a URL, and the {what} is written only to a disk. Give a path, and upload it after."
        )
    path = Path(os.path.expanduser(file))
    if path.is_dir():
        raise InputError(f"{path}: the {what} cannot be written here, as this is a folder. Give a file's name.")
    return path


@contextlib.contextmanager
def staged_output(file: str | os.PathLike[str], what: str) -> Iterator[Path]:
    """A path to write to, which takes the place of `file` once the block has ended well."""
    given = output_path(file, what)
    if given.exists() and not given.is_file():  # A pipe or a device, such as /dev/stdout.
        yield given
        return
    path = given.resolve()  # A link stays a link.
    staged = path.with_name(f".{uuid.uuid4().hex}.sweep-partial")
    try:
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            if path.exists() and not os.access(path, os.W_OK):
                raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
            staged.touch()
        except OSError as error:
            if error.errno in NO_ROOM:
                raise
            raise InputError(
                f"{given}: the {what} cannot be written here ({error.strerror}). Give another path."
            ) from None
        yield staged
        with staged.open("r+b") as written:
            os.fsync(written.fileno())
        with contextlib.suppress(OSError):
            shutil.copymode(path, staged)
        staged.replace(path)
    except OSError as error:
        if error.errno and error.filename in (None, staged, str(staged)):
            raise OSError(error.errno, os.strerror(error.errno), str(given)) from None
        raise
    finally:
        with contextlib.suppress(OSError):
            staged.unlink()


def write_output(file: str | os.PathLike[str], content: bytes, what: str) -> None:
    with staged_output(file, what) as path:
        path.write_bytes(content)


def as_csv(table: "DataFrame", header: bool = True, marked: bool | None = None) -> bytes:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front.

    Excel reads Greek names only after a byte-order mark, so by default text that is not ASCII is `marked`.
    """

    import pyarrow.compute
    import pyarrow.csv

    def as_text(cell: object) -> object:
        return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell

    words = {name: table[name].map(as_text) for name in table.select_dtypes(exclude="number")}
    cells = pyarrow.Table.from_pandas(table.assign(**words), preserve_index=False)
    for place, name in enumerate(table):
        if table[name].dtype.kind == "f" and (table[name] == table[name].round()).any():
            # Arrow writes 2.0 as 2, which readers would take for an integer.
            pointed = pyarrow.compute.replace_substring_regex(cells[place].cast("string"), r"^-?\d+$", r"\0.0")
            cells = cells.set_column(place, str(name), pointed)
    # Arrow quotes either every text or none.
    quoted = any(_NEEDS_QUOTES.search(str(word)) for column in words.values() for word in column.unique())
    names, rows = io.StringIO(), io.BytesIO()
    csv.writer(names, lineterminator="\n").writerows([map(as_text, table)] * header)
    options = pyarrow.csv.WriteOptions(include_header=False, quoting_style="needed" if quoted else "none")
    pyarrow.csv.write_csv(cells, rows, options)
    text = names.getvalue().encode() + rows.getvalue()
    return codecs.BOM_UTF8 + text if (not text.isascii() if marked is None else marked) else text
