"""A spec's tables as TOML. Inner tables are written in line, since the order of the keys orders the axes."""

from collections.abc import Mapping
from typing import Any


def spec_text(tables: Mapping[str, Mapping[str, Any]]) -> str:
    blocks = ([f"[{name}]", *(toml_line(*pair) for pair in table.items()), ""] for name, table in tables.items())
    return "\n".join(line for block in blocks for line in block)


def toml_line(key: str, value: Any) -> str:
    import tomlkit  # Every command reads a spec, and few write one.

    # tomlkit takes a time that grows with the square of a list's length, and draws come in thousands.
    is_numbers = isinstance(value, list) and set(map(type, value)) == {float}
    return f"{tomlkit.key([key]).as_string()} = {repr(value) if is_numbers else _item(value).as_string()}"


def _item(value: Any) -> Any:
    import tomlkit

    if isinstance(value, Mapping):
        (table := tomlkit.inline_table()).update({key: _item(each) for key, each in value.items()})
        return table
    if isinstance(value, str):
        return tomlkit.string(value, multiline="\n" in value and "\r" not in value)
    return tomlkit.item(int(value) if isinstance(value, float) and value.is_integer() and abs(value) < 1e9 else value)
