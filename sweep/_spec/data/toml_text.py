"""TOML as a word processor leaves it, and advice on TOML that cannot be read."""

import re
import tomllib
from typing import Any

from sweep._readers.equations import plain
from sweep._support.errors import InputError

# Strings and comments that are valid come first, and stay as they are.
_PIECE = re.compile(
    "|".join(
        [
            r'(?P<long>"{3}(?:[^"\\]|\\[\s\S]|"(?!""))*+"{3,5})',
            r"'{3}[\s\S]*?'{3,5}",
            r'["“”„]{3}(?P<block>[\s\S]*?)(?:["“”]{3}|\Z)',
            r'(?P<short>"(?:[^"\\\n]|\\.)*+")',
            r"'[^'\n]*+'",
            r"#.*",
            r"(?P<fence>(?m:^```\w*$))",
            r'["“”„«](?P<double>[^"“”„«»\n]*+)["“”»]',
            r"[‘’‚](?P<single>[^‘’‚\n]*+)[‘’]",
            r"""(?P<bare>[^\s"'“”„«‘’‚#=,.{}\[\]]++)(?P<key>(?=[^\S\n]*+=))?""",
            r"(?P<space>[^\S\n])",
        ]
    )
)
_NO_ESCAPE = re.compile(r"\\(?![btnfruU])[A-Za-z]{2}")


def parse_toml(text: str, name: str) -> dict[str, Any]:
    try:
        try:
            return tomllib.loads(text)
        except tomllib.TOMLDecodeError:
            return tomllib.loads(_PIECE.sub(_mend, text))
    except ValueError as error:
        raise InputError(f"{name}: this is not valid TOML. {error}.{_advice(str(error))}") from None
    except RecursionError:
        raise InputError(f"{name}: the brackets are nested too deeply to be a spec.") from None


def _mend(piece: re.Match[str]) -> str:
    """Straight quotes, plain spaces and signs, no Markdown fence, and quotes around a key like β. No line moves."""
    match piece.lastgroup:
        case "block" if piece.end("block") < piece.end():
            return f'"""{piece["block"]}"""'
        case "long" | "short" if _is_raw_latex(piece[0]):
            return piece[0].replace("\\", "\\\\")
        case "double" | "single":
            return f'"{piece[piece.lastgroup]}"'
        case "key" if not plain(piece[0]).isascii():
            return f'"{piece[0]}"'
        case "bare" | "key":
            return plain(piece[0])
        case "space" | "fence":
            return " "
    return piece[0]


def _is_raw_latex(string: str) -> bool:
    """Equations with commands that are no TOML escapes, and none whose backslash was doubled."""
    return "=" in string and bool(_NO_ESCAPE.search(string)) and not re.search(r"\\\\[A-Za-z]{2}", string)


def _advice(complaint: str) -> str:
    """The usual cause of each of tomllib's complaints."""
    if complaint.startswith(("Invalid value", "Expected newline")):
        return ' Put text and expressions in quotes, as in "1/7", and write numbers like 0.5.'
    if complaint.startswith(("Invalid statement", "Expected '='", "Invalid initial character")):
        return " Each line is key = value, a [table], or a comment that starts with #."
    if complaint.startswith(("Illegal character", "Unterminated string")):
        return ' Close each quote, and put text of several lines between """ and """.'
    if complaint.startswith("Unclosed"):
        return " Separate the items with commas, write decimals with a point, and close each bracket."
    if complaint.startswith(("Unescaped", "Invalid hex")):
        return " Write paths with '/'. Put LaTeX in single quotes, between ''' and ''' if it has several lines."
    if complaint.startswith(("Cannot overwrite", "Cannot declare", "Duplicate")):
        return " Give each table and each key once."
    return ""
