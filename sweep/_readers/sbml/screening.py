"""Looks a file over before libsbml, which recurses without limit, expands entities and unpacks archives."""

import codecs
import re
from pathlib import Path
from typing import NoReturn
from xml.parsers import expat

from sweep._support.errors import InputError

MAX_BYTES = 16 * 2**20
MAX_ELEMENTS = 300_000
MAX_ITEMS = 10_000  # of one list, such as the reactions
MAX_DEPTH = 200
MAX_OPERANDS = 5_000  # libsbml nests a sum or a product as deep as it is long, so these add up along a branch.
MAX_ATTRIBUTES = 200  # of one element, and namespaces in force: libsbml searches both in turn

_PACKED = (b"\x1f\x8b", b"PK\x03\x04", b"BZh", b"\xfd7zXZ")
_DECLARATION = re.compile(r"\A\s*<\?xml\s[^>]*\?>")
_ENCODING = re.compile(rb"""\s*<\?xml\s[^>]*encoding\s*=\s*["']([\w.-]+)""")
_PACKAGE = re.compile(r"http://www\.sbml\.org/sbml/level3/version\d+/(\w+)/version\d+")
_MATHML = "http://www.w3.org/1998/Math/MathML"
_INTEGER = r"\s*[-+]?[0-9]+\s*"
_REAL = r"\s*[-+]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?\s*"
# For each type of <cn>, with <sep/> as '|'. libsbml stops at the first odd character, and so would read 1,5 as 1.
_NUMBERS = {
    "integer": _INTEGER + r"(\.0*\s*)?",
    "real": _REAL,
    "e-notation": rf"{_REAL}\|{_INTEGER}",
    "rational": rf"{_INTEGER}\|{_INTEGER}",
}
# These say that they are not required, but a model that has them is no set of differential equations.
_OTHER_KINDS = ("fbc", "qual", "multi", "spatial")


def screened_text(path: Path) -> str:
    """The file as text that is declared as UTF-8, with every line where it was."""
    text = _decode(_read(path))
    declared = _DECLARATION.match(text)
    rest = "\n" * declared[0].count("\n") + text[declared.end() :] if declared else text
    text = f'<?xml version="1.0" encoding="UTF-8"?>{rest}'
    _Scan().run(text)
    return text


def _read(path: Path) -> bytes:
    if path.is_dir():
        raise InputError("this is a folder. Name an SBML file.")
    try:
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"the file cannot be read ({error.strerror}). It was looked for at {path}.") from None
    if content.startswith(_PACKED):
        raise InputError("this is an archive or a compressed file. Unpack it, and name the SBML file inside.")
    if len(content) > MAX_BYTES:
        raise InputError(f"the file is over the limit of {MAX_BYTES >> 20} MiB for SBML. Is it the right one?")
    return content


def _decode(content: bytes) -> str:
    declared = _ENCODING.match(content)
    encoding = declared[1].decode() if declared else "utf-8-sig"
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    try:
        if not re.match("utf-(8|16)|iso8859|cp|ascii|mac|shift_jis|euc|gb|big5|koi", codecs.lookup(encoding).name):
            raise LookupError
        return content.decode(encoding)
    except LookupError:
        raise InputError(f"line 1: the encoding '{encoding[:40]}' is not known. Save the file as UTF-8.") from None
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(f"line {line}: this is not text in the file's encoding. Save the file as UTF-8.") from None


class _Scan:
    def __init__(self) -> None:
        self._parser = parser = expat.ParserCreate(namespace_separator=" ")
        parser.StartElementHandler, parser.EndElementHandler = self._open, self._close
        parser.StartNamespaceDeclHandler = lambda *_: self._count_namespaces(1)
        parser.EndNamespaceDeclHandler = lambda *_: self._count_namespaces(-1)
        # Entities and external references can be declared only inside a DOCTYPE.
        parser.StartDoctypeDeclHandler = lambda *_: self._fail(
            "SBML has no DOCTYPE, and entities and external references are never followed. Remove it."
        )
        self._elements = self._namespaces = 0
        self._number: list[str] = []  # the pieces of the open <cn>
        self._pattern = ""  # that they must fit
        self._children: list[int] = []  # of each open element, so far
        self._deepest: list[int] = []  # the most operands along any branch below each

    def run(self, text: str) -> None:
        try:
            self._parser.Parse(text, True)
        except expat.ExpatError as error:
            advice = "Is the file cut short?" if self._elements else "Is it an SBML file?"
            cause = expat.ErrorString(error.code)
            raise InputError(f"line {error.lineno}: this is not well-formed XML ({cause}). {advice}") from None

    def _open(self, name: str, attributes: dict[str, str]) -> None:
        if not self._elements:
            self._check_root(name, attributes)
        self._elements += 1
        if self._elements > MAX_ELEMENTS:
            self._fail(f"the file is over the limit of {MAX_ELEMENTS:,} elements. Use a smaller model.")
        if len(self._children) >= MAX_DEPTH:
            self._fail(f"the elements are nested more than {MAX_DEPTH} deep. Give an inner part a rule of its own.")
        if len(attributes) > MAX_ATTRIBUTES:
            self._fail(f"an element has more than {MAX_ATTRIBUTES} attributes. Remove those that are not SBML's.")
        if name == f"{_MATHML} cn":
            self._open_number(attributes)
        elif name == f"{_MATHML} sep":
            self._number.append("|")
        if self._children:
            self._children[-1] += 1
        self._children.append(0)
        self._deepest.append(0)

    def _open_number(self, attributes: dict[str, str]) -> None:
        if attributes.get("base", "10").strip() != "10":
            self._fail("numbers in another base are not supported. Write this one in base 10.")
        self._number, self._pattern = [], _NUMBERS.get(attributes.get("type", "real"), _REAL)
        self._parser.CharacterDataHandler = self._number.append

    def _close(self, name: str) -> None:
        if name == f"{_MATHML} cn":
            self._parser.CharacterDataHandler = None
            if len(text := "".join(self._number).strip()) > 1000 or not re.fullmatch(self._pattern, text):
                self._fail(f"{text[:40]!r} is not a number of the type that its <cn> gives. Correct it.")
        children, operands = self._children.pop(), self._deepest.pop()
        if children > MAX_ITEMS and (tag := name.rpartition(" ")[2]).startswith("listOf"):
            self._fail(f"{tag[:40]} has more than {MAX_ITEMS:,} items. Use a smaller model.")
        operands += children if name.startswith(_MATHML) or name.endswith("apply") else 0
        if operands > MAX_OPERANDS:
            self._fail(f"a formula has more than {MAX_OPERANDS:,} operands. Give some of them a rule of their own.")
        if self._deepest:
            self._deepest[-1] = max(self._deepest[-1], operands)

    def _count_namespaces(self, change: int) -> None:
        self._namespaces += change
        if self._namespaces > MAX_ATTRIBUTES:
            self._fail(f"more than {MAX_ATTRIBUTES} namespaces are declared. Remove those that are not used.")

    def _check_root(self, name: str, attributes: dict[str, str]) -> None:
        if (tag := name.rpartition(" ")[2]) != "sbml":
            self._fail(f"this is not SBML, as its first element is {tag[:40]!r}. Export the model as SBML.")
        if attributes.get("level", "").strip() not in ("2", "3"):
            self._fail("only SBML levels 2 and 3 are read. Export the model in one of those.")
        for key, value in attributes.items():
            namespace, _, attribute = key.rpartition(" ")
            package = found[1] if (found := _PACKAGE.fullmatch(namespace)) else namespace
            if attribute == "required" and (value.strip() not in ("false", "0") or package in _OTHER_KINDS):
                advice = "Flatten the model first." if package == "comp" else "Export the model as core SBML."
                self._fail(f"the SBML package {package[:80]!r} is not supported. {advice}")

    def _fail(self, message: str) -> NoReturn:
        raise InputError(f"line {self._parser.CurrentLineNumber}: {message}")
