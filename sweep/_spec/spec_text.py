"""A stored spec as TOML.

The order of the keys orders the axes. TOML libraries move a range below the plain values, so none is used here.
"""

import json
import re
import textwrap
from collections.abc import Mapping
from typing import Any

_WIDTH = 100


def spec_text(tables: Mapping[str, Mapping[str, Any]]) -> str:
    blocks = []
    for name, table in tables.items():
        lines = [f"[{name}]"]
        for key, value in table.items():
            if (name, key) == ("samples", "ranges"):
                lines += [f"ranges.{_pair(*each)}" for each in value.items()]
            else:
                lines.append(_pair(key, value))
        blocks.append("\n".join(lines) + "\n")
    return "\n".join(blocks)


def _pair(key: str, value: Any) -> str:
    return f"{key if re.fullmatch(r'[A-Za-z0-9_]+', key) else _value(key)} = {_value(value)}"


def _value(value: Any) -> str:
    if isinstance(value, str):
        lines = "\n".join(map(_escape, value.split("\n")))
        return f'"""\n{lines}"""' if "\n" in value else f'"{lines}"'
    if isinstance(value, Mapping):
        return f"{{ {', '.join(_pair(*each) for each in value.items())} }}" if value else "{}"
    if isinstance(value, list):
        items = list(map(_value, value))
        if len(line := ", ".join(items)) <= _WIDTH:
            return f"[{line}]"
        return "[\n" + ",\n".join(textwrap.indent(line, "    ") for line in _filled(items)) + "\n]"
    return str(value).lower() if isinstance(value, bool) else repr(value)


def _filled(items: list[str]) -> list[str]:
    """Lines are broken between items alone, as a name may hold spaces."""
    lines = [items[0]]
    for item in items[1:]:
        if len(lines[-1]) + len(item) + 2 < _WIDTH:
            lines[-1] += f", {item}"
        else:
            lines.append(item)
    return lines


def _escape(line: str) -> str:
    """JSON's escapes are TOML's too. What cannot be seen is escaped, so that it survives being copied."""
    text = json.dumps(line, ensure_ascii=False)[1:-1]
    return "".join(each if each.isprintable() else f"\\U{ord(each):08X}" for each in text)
