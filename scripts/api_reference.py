"""Writes docs/api.md from the docstrings of the public functions."""

import ast
import inspect
import re
from pathlib import Path

import sweep

INTRODUCTION = """# Python reference

`results` is the path of a store, or a dataset from `sweep.run` or `sweep.open`. Bad input raises `sweep.InputError`.
`python scripts/api_reference.py` writes this page from the docstrings.
"""


def signature(function: ast.FunctionDef) -> str:
    for argument in ast.walk(function.args):
        if isinstance(argument, ast.arg):
            argument.annotation = None
    return f"sweep.{function.name}({ast.unparse(function.args)})"


def markdown(docstring: str) -> str:
    """The entries under Args and Raises become lists."""
    text = re.sub(r"(?m)^Args:\n", "", docstring)
    text = re.sub(r"(?m)^Returns:\n    (\w)", lambda found: f"It returns {found[1].lower()}", text)
    text = re.sub(r"(?m)^Raises:\n    (\w+): (\w)", lambda found: f"It raises `{found[1]}` {found[2].lower()}", text)
    text = re.sub(r"(?m)^    ([*\w]+): ", r"- `\1`: ", text)
    return re.sub(r"(?m)^ {4,}", "  ", text)


def page() -> str:
    source = ast.parse(Path(inspect.getfile(sweep.run)).read_text("utf-8"))
    public = [each for each in source.body if isinstance(each, ast.FunctionDef) and hasattr(sweep, each.name)]
    parts = (f"## {x.name}\n\n`{signature(x)}`\n\n{markdown(ast.get_docstring(x) or '')}\n" for x in public)
    return "\n".join([INTRODUCTION, *parts])


if __name__ == "__main__":
    (Path(__file__).parents[1] / "docs" / "api.md").write_text(page(), "utf-8")
