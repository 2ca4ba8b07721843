"""Plain spellings for the characters that come with text pasted from a paper or a word processor."""

import re
import unicodedata

_SIGNS = {
    "−–—‐‑‒―﹣˗": "-",
    "·⋅∙•・×✕⨯∗⁎\u2062": "*",  # The last is MathML's invisible product.
    "÷∕⁄": "/",
    "′’‘´ʹʼ`": "'",
    "″": "''",
    "≤⩽≦": "<=",
    "≥⩾≧": ">=",
    "≠": "!=",
    "≔": "=",
    "ˆ": "^",
    "∂ⅆ": "d",
    "∆": "Δ",
}
# Spaces of no width, soft hyphens and marks of direction.
INVISIBLE = "\u00ad\u200b\u200c\u200d\u200e\u200f\u202a\u202b\u202c\u202d\u202e\u2060\u2061\u2063\ufe0e\ufe0f\ufeff"
_PLAIN = {
    **{wide: chr(wide - 0xFEE0) for wide in range(0xFF01, 0xFF5F)},
    **{ord(character): sign for group, sign in _SIGNS.items() for character in group},
    **{ord(character): f"({unicodedata.normalize('NFKC', character).replace('⁄', '/')})" for character in "½⅓⅔¼¾"},
    **dict.fromkeys(map(ord, INVISIBLE), ""),
}
_AS_GREEK = str.maketrans("ɑꞵɣɛɸɅ∆", "αβγεφΛΔ")
_AS_LATIN = str.maketrans("ΑΒΕΖΗΙΚΜΝΟΡΤΥΧАВЕІКМНОРСЅТХ", "ABEZHIKMNOPTYXABEIKMHOPCSTX")  # Greek, then Cyrillic.


def plain(text: str) -> str:
    """With ASCII signs. Superscripts and the letters of names stay as they are."""
    return text.translate(_PLAIN)


def visible(text: str) -> str:
    """Without invisible characters, or spaces at the ends."""
    return text.translate(dict.fromkeys(map(ord, INVISIBLE))).strip()


def signs_as_words(text: str) -> str:
    """A rate constant such as k_{-1} or k₋₁ is called k_minus1."""
    text = re.sub(
        r"_\{([-−+]\w+)\}|_([-−+]\w+)$", lambda found: "₊₋"[found[0].count("+") == 0] + (found[1] or found[2])[1:], text
    )
    return text.replace("₋", "_minus").replace("₊", "_plus")


def is_raised(character: str) -> bool:
    return unicodedata.decomposition(character).startswith("<super>")


def normalise(name: str) -> str:
    """One spelling for letters that look alike, such as the micro sign and mu."""
    if name.isascii():
        return name.strip()
    name = unicodedata.normalize("NFKC", visible(name)).translate(_AS_GREEK)
    if name.startswith("ß"):  # No German word does, and Western code pages have no beta.
        name = "β" + name[1:]
    latin = name.translate(_AS_LATIN)  # Words in Greek or Cyrillic keep their capitals.
    return "pi" if name == "π" else latin if latin.isascii() else name


def spelled_out(name: str) -> str:
    """With Greek letters by name and no underscores, so that γ₁ and gamma_1 compare equal."""

    def spell(character: str) -> str:
        words = unicodedata.name(character, "").replace("LAMDA", "LAMBDA").split()
        if words[:1] != ["GREEK"]:
            return character
        return words[-1].capitalize() if character.isupper() else words[-1].lower()

    return "".join(map(spell, name)).replace("_", "")


GREEK = {spelled_out(letter): letter for letter in "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ"}
