"""The parts of a formula as MathML, which browsers typeset with no script.

Many machines have no maths font. Roots and brackets then do not stretch, and italic letters may be missing. So a root
always has brackets, brackets are scaled by a style, and letters are ordinary ones in an italic style.
"""

import re
from xml.etree.ElementTree import Element

from sweep._present.plots.parts.text import GREEK

_NUMBERED = re.compile(r"([^\W\d_]+)_?([0-9]+)(?:_(.+))?")
_LINE = 1.1  # The height of one storey of a fraction, in those of a bracket.
_AXIS = 0.3  # The height of a fraction's bar, in ems.


def tag(kind: str, /, *content: Element | str, **attributes: str) -> Element:
    element = Element(kind, attributes)
    element.text = "".join(each for each in content if isinstance(each, str))
    element.extend(each for each in content if isinstance(each, Element))
    return element


def row(*content: Element) -> Element:
    return tag("mrow", *content)


def sign(text: str) -> Element:
    """One that stands between two operands, even where a line breaks before it."""
    return tag("mo", text, form="infix", stretchy="false")


def word(text: str) -> Element:
    return tag("mtext", text.replace(" ", "\u00a0"))


def letter(text: str) -> Element:
    """A name of several letters is upright, so that it is not read as their product."""
    return tag("mi", text, mathvariant="normal", **({"class": "letter"} if len(text) == 1 else {}))


def name(text: str) -> Element:
    """`gamma1`, `mu_h` and `S[old]` get subscripts."""
    whole, _, members = text.removesuffix("]").partition("[")
    parts = _NUMBERED.fullmatch(whole) or re.fullmatch(r"([^_]+)_(.+)", whole)
    stem, *indices = (GREEK.get(part, part) for part in (parts.groups("") if parts else [whole]))
    below = ",".join(filter(None, [*indices, members]))
    return tag("msub", letter(stem), word(below)) if below else letter(stem)


def number(typed: str) -> Element:
    digits, _, power = typed.lower().removesuffix(".0").partition("e")
    if not power:
        return tag("mn", digits)
    ten = tag("msup", tag("mn", "10"), tag("mn", str(int(power)).replace("-", "−")))
    return row(tag("mn", digits), sign("×"), ten)


def derivative(state: str) -> Element:
    return tag("mfrac", row(word("d"), name(state)), row(word("d"), letter("t")))


def bracketed(*content: Element) -> Element:
    return row(_tall("(", content), *content, _tall(")", content))


def root(content: Element) -> Element:
    return row(_tall("√", (content,)), bracketed(content))


def _tall(text: str, content: tuple[Element, ...]) -> Element:
    symbol, scale = tag("mo", text, stretchy="false", lspace="0", rspace="0"), _LINE * max(map(_storeys, content))
    if scale == _LINE:
        return symbol
    symbol.set("style", f"transform: scaleY({scale:.3g})")
    # Scaling takes no room of its own, so a strut keeps the bracket off a fraction's bar.
    return row(symbol, tag("mspace", height=f"{scale / 2 + _AXIS:.2f}em", depth=f"{scale / 2 - _AXIS:.2f}em"))


def _storeys(element: Element) -> float:
    heights = [_storeys(child) for child in (element[:1] if element.tag in ("msup", "msub") else element)]
    # The parts of a fraction within a fraction are set smaller.
    return 1 + max(heights) ** 0.9 if element.tag == "mfrac" else max(heights, default=1)
