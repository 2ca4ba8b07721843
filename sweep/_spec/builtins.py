"""The built-in models.

Each is an ordinary spec of its example sweep, whose first line describes it. A swept line ends in
`# default: VALUE`, so that the file a user is handed to edit is also the one source of the defaults. A swept
member needs none, as it falls back on the value for all members.
"""

import re
import tomllib
from importlib import resources

from sweep._support.errors import InputError, suggest

from .fields import Table

_SWEPT_LINE = re.compile(r"^(\w+) = .*# default: (.+)$", re.MULTILINE)
_SWEPT_MEMBER = re.compile(r'^"\w+\[.*\]" = \{ start.*$', re.MULTILINE)


def _texts() -> dict[str, str]:
    files = (file for file in (resources.files(__package__) / "models").iterdir() if file.name.endswith(".toml"))
    return dict(sorted((file.name.removesuffix(".toml"), file.read_text(encoding="utf-8")) for file in files))


def builtin_names() -> dict[str, str]:
    """Each name, with a description of one line."""
    return {name: text.partition("\n")[0].removeprefix("# ") for name, text in _texts().items()}


def builtin_text(name: str) -> str:
    """A whole spec to edit, with the example sweep."""
    texts = _texts()
    if name not in texts:
        advice = suggest(name, texts) or f" The built-in models are {', '.join(texts)}."
        raise InputError(f"'{name}' is not a built-in model.{advice}")
    return texts[name]


def builtin_tables(name: str, *, example: bool) -> dict[str, Table]:
    """With the example sweep, or with one default for each value."""
    text = builtin_text(name)
    tables = tomllib.loads(text if example else _SWEPT_MEMBER.sub("", _SWEPT_LINE.sub(r"\1 = \2", text)))
    tables["model"]["name"] = name
    return tables
