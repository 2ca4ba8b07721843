"""An HTML page, built as a tree so that no text can become markup."""

import base64
from collections.abc import Iterable, Sequence
from xml.etree.ElementTree import Element, SubElement, tostring

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #222; background: #fff; max-width: 62rem; margin: 2rem auto;
  padding: 0 1rem; overflow-wrap: anywhere }
h1 { margin-bottom: 0 }
h2 { margin-top: 2.2rem; border-bottom: 1px solid #ccc }
a { color: #0b5c95 }
nav a { margin-right: 1rem; white-space: nowrap }
pre { font-size: 14px; background: #f5f6f7; padding: 0.8rem 1rem; overflow: auto; max-height: 60rem }
table { border-collapse: collapse; margin: 0.6rem 0; overflow-wrap: normal; font-variant-numeric: tabular-nums }
th, td { padding: 0.2rem 1.2rem 0.2rem 0; border-bottom: 1px solid #e3e3e3; text-align: left; vertical-align: top }
.number { text-align: right; white-space: nowrap }
.scroll { overflow-x: auto }
.row { display: flex; flex-wrap: wrap; gap: 1rem 2rem; align-items: flex-start }
.warning { background: #fff6d6; padding: 0.5rem 1rem }
figure { margin: 0; max-width: 100%; break-inside: avoid }
h3 { font-size: 1rem; margin: 1.2rem 0 0.3rem }
.equations { display: grid; grid-template-columns: max-content 1fr; gap: 0.5rem 0; align-items: baseline;
  padding: 0.5rem 1rem; overflow-x: auto }
.left { text-align: right }
math { font: 18px "STIX Two Text", Cambria, "Times New Roman", "Liberation Serif", serif; margin: 0.25rem 0;
  min-width: max-content }
mfrac { padding: 0 0.1em }
mfrac > * { padding: 0.08em 0 }
msub > :last-child { transform: translateY(0.2em); margin-bottom: 0.2em }
.equations math + math { margin-left: -0.25em }
.letter { font-style: italic; padding-right: 0.06em }
img { width: 100% }
figcaption b { color: #222 }
figcaption code { display: block; font-size: 12px }
figcaption, summary { font-size: 14px; color: #555 }
@media print { pre { white-space: pre-wrap; max-height: none } nav { display: none } }
"""


def add(parent: Element, tag: str, text: str = "", style: str = "", **attributes: str) -> Element:
    """`style` names a class of the style sheet."""
    element = SubElement(parent, tag, attributes | ({"class": style} if style else {}))
    element.text, element.tail = text, "" if tag in ("b", "code", "td", "th") else "\n"
    return element


def add_table(parent: Element, head: Sequence[str], rows: Iterable[Sequence[str]], numbers: range = range(0)) -> None:
    """`numbers` are the columns to set flush right."""
    table = add(add(parent, "div", style="scroll"), "table")
    for tag, cells in [("th", head), *(("td", row) for row in rows)]:
        line = add(table, "tr")
        for column, cell in enumerate(cells):
            add(line, tag, cell, "number" * (column in numbers))


def add_folded(parent: Element, title: str) -> Element:
    details = add(parent, "details")
    add(details, "summary", title)
    return details


def add_list(parent: Element, items: Iterable[str]) -> None:
    bullets = add(parent, "ul")
    for item in items:
        add(bullets, "li", item)


def data_uri(media_type: str, content: bytes) -> str:
    return f"data:{media_type};base64,{base64.b64encode(content).decode()}"


class Page:
    def __init__(self, title: str) -> None:
        self._root = Element("html", lang="en")
        head = add(self._root, "head")
        add(head, "meta", charset="utf-8")
        SubElement(head, "meta", {"http-equiv": "Content-Security-Policy", "content": _POLICY})
        add(head, "meta", name="viewport", content="width=device-width, initial-scale=1")
        add(head, "title", title)
        add(head, "style", _STYLE)
        self._body = add(self._root, "body")
        self.header = add(self._body, "header")
        add(self.header, "h1", title)
        self._contents = add(self._body, "nav")

    def section(self, title: str) -> Element:
        anchor = title.lower().replace(" ", "-")
        add(self._contents, "a", title, href=f"#{anchor}")
        section = add(self._body, "section", id=anchor)
        add(section, "h2", title)
        return section

    def encode(self) -> bytes:
        return b"<!DOCTYPE html>\n" + tostring(self._root, "utf-8", method="html")
