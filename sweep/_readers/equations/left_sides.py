"""What a statement defines: a rate, a named expression or a flow."""

import re
import unicodedata
from collections.abc import Collection, Sequence
from typing import Literal, NamedTuple

from sweep._support.errors import InputError

from .parser import RESERVED
from .statements import assignment_at
from .tokens import CLOSERS, Piece, base_of, is_name
from .typography import normalise
from .vocabulary import Vocabulary

_BRACKETS = {*CLOSERS, *CLOSERS.values()}
_RATE_NAMES = re.compile(r"d_?(?P<certain>.+?)_?dt|(?P<dotted>.+?)_?dot|d_?(?P<bare>.+)")


class Line(NamedTuple):
    kind: Literal["rate", "named", "flow"]
    name: str  # for a flow, the state that it leaves, if any
    right: list[Piece]
    place: str
    is_pasted: bool = False
    target: str = ""  # the state that a flow enters, if any
    arguments: tuple[str, ...] = ()  # as in f(S, I) = ...
    is_from_r: bool = False


def read_line(pieces: list[Piece], place: str) -> Line:
    if len(pieces) > 1 and pieces[0].text in ("where", "and") and pieces[1].kind == "name":
        pieces = pieces[1:]
    split = assignment_at(pieces)
    texts = [piece.text for piece in (pieces if split < 0 else pieces[:split])]
    if "->" in texts:
        line = _flow(pieces, texts, place)
    elif split < 0:
        raise InputError(
            "there is no '='. Write 'dS/dt = ...', 'name = ...' or a flow, as in 'S -> I: ...'. "
            "To continue the line above, start this one with an operator."
        )
    else:
        is_from_r = pieces[split].text == "<"
        line = _definition(texts, pieces[split + 1 + is_from_r :], place)
        line = line._replace(is_pasted=line.is_pasted or is_from_r, is_from_r=is_from_r)
    for base in map(base_of, (line.name, line.target)):
        if base in RESERVED:
            raise InputError(f"'{base}' is {RESERVED[base]}, so it cannot be defined. Choose another name.")
    return line


def _is_key(text: str) -> bool:
    return is_name(base_of(text))


def _flow(pieces: list[Piece], texts: list[str], place: str) -> Line:
    arrow, colon = texts.index("->"), texts.index(":") if ":" in texts else -1
    ends = [[] if end == ["0"] else _without_time(end) for end in (texts[:arrow], texts[arrow + 1 : colon])]
    if colon < arrow or not any(ends) or not all(len(end) <= 1 and all(map(_is_key, end)) for end in ends):
        _check_brackets(texts[: max(colon, arrow)])
        raise InputError(
            "a flow leaves at most one state and enters at most one, and its rate follows a colon. "
            "Write 'S -> I: beta*S*I', '-> S: births' or 'I ->: mu*I'."
        )
    source, target = map("".join, ends)
    if source == target:
        raise InputError(f"this flow leaves and enters {source}, so it changes nothing. Remove it, or correct one end.")
    return Line("flow", source, pieces[colon + 1 :], place, True, target)


def _without_time(texts: list[str]) -> list[str]:
    at = next((at for at in range(1, len(texts)) if texts[at : at + 3] == ["(", "t", ")"]), None)
    return texts if at is None else texts[:at] + texts[at + 3 :]


def _definition(texts: list[str], right: list[Piece], place: str) -> Line:
    match texts:
        case ["-", *rest] if rest and (line := _definition(rest, right, place)).kind == "rate":
            return line._replace(
                right=[Piece("sign", "-"), Piece("sign", "("), *right, Piece("sign", ")")], is_pasted=True
            )
        case [name] if _is_key(name):
            # Newton's dot, as in Ṡ.
            letters = unicodedata.normalize("NFD", name)
            if letters[1:2] == "\u0307":
                return Line("rate", letters[0] + name[1:], right, place)
            return Line("named", name, right, place)
        case ["deriv", "(", name, ")"] | ["diff", "(", name, ",", "t", ")"] if _is_key(name):
            return Line("rate", name, right, place, True)
        case [name, "(", "0" | "t0" | "t_0", ")"]:
            raise InputError(f"{name}({texts[2]}) is an initial value. Move it to [initial], and remove it here.")
        case [name, "(", *inside, ")"] if (
            _is_key(name) and len(inside) % 2 and all(map(_is_key, inside[::2])) and set(inside[1::2]) <= {","}
        ):
            letters = unicodedata.normalize("NFD", name)
            if inside == ["t"] and letters[1:2] == "\u0307":
                return Line("rate", letters[0] + name[1:], right, place, True)
            return Line("named", name, right, place, True, arguments=tuple(inside[::2]))
    bare = [text for text in _without_time(texts) if text not in _BRACKETS]
    if bare[-2:] == ["d", "t"]:
        bare[-2:] = ["dt"]
    if bare[-1:] == ["dt"] and "/" not in bare:  # A copy from a PDF loses the bar.
        bare[-1:] = ["/", "dt"]
    match bare:
        case [name, "'" | "˙"] | ["˙", name] | ["d", name, "/", "dt"] | ["d", "/", "dt", name] if _is_key(name):
            state = name
        case [top, "/", "dt"] | [top, ".", "/", "dt"] if top.startswith("d") and _is_key(top[1:]):
            state = normalise(base := base_of(top[1:])) + top[1 + len(base) :]
        case [name, "'", "'", *_]:
            raise InputError(f"only first derivatives are allowed. Write {name}' = v and v' = ...")
        case _:
            _check_brackets(texts)
            found = "".join(text for text in texts[:12] if text.isprintable())
            raise InputError(f'the left side must look like dS/dt, S\' or a single name, not "{found}".')
    return Line("rate", state, right, place, not ({"'", "/"} & {*texts} and _BRACKETS.isdisjoint(texts)))


def _check_brackets(texts: list[str]) -> None:
    if "[" in texts[1:]:
        raise InputError("for groups, as in S[a], list the members under [indices].")


def state_of(name: str) -> tuple[str, bool]:
    """The state whose rate a program would call `name`, or ''; and whether the name can mean little else."""
    base = base_of(name)
    found = _RATE_NAMES.fullmatch(base)
    if not found or not is_name(state := found[found.lastgroup or 0]) or state in (*RESERVED, "pi"):
        return "", False
    return normalise(state) + name[len(base) :], found.lastgroup == "certain"


def rates_among(
    lines: Sequence[Line], vocabulary: Vocabulary, states: Collection[str], returned: Collection[str]
) -> dict[str, str]:
    """The state for each named expression that is a rate, as dSdt or dS may be. `states` are declared as such."""
    defined = {base_of(name) for line in lines for name in (line.name, line.target)}
    named = [(line, *state_of(line.name)) for line in lines if line.kind == "named"]
    named = [(line, state, is_certain) for line, state, is_certain in named if state and base_of(state) not in defined]
    used = {base_of(piece.text) for line in lines for piece in line.right} if named else set()
    has_rates = any(line.kind != "named" for line in lines)
    certain = {base_of(state) for _, state, is_certain in named if is_certain}
    possible = {base_of(name) for line, state, _ in named for name in (line.name, state)} | {"t"}
    rates = {}
    for line, state, is_certain in named:
        name, base = base_of(line.name), base_of(state)
        if has_rates:
            # Beside real rates, only where the spec would otherwise be refused.
            is_free = not (vocabulary.is_open or vocabulary.has(base))
            is_rate = is_free and (base in states or (is_certain and base in used))
        elif returned or is_certain:
            is_rate = name in returned or not returned
        elif certain:
            is_rate = base in states and base not in certain
        else:
            is_rate = _is_bare_rate(line, base, vocabulary, states, used, possible | defined)
        if is_rate:
            rates[line.name] = state
    for name in returned:
        if name not in map(base_of, rates) and (state_of(name)[0] or name) not in defined - {name}:
            raise InputError(
                f"[model] equations: the script returns '{name}', which is not a rate with a name like dSdt or dS. "
                "Rename it, or remove that line."
            )
    return rates


def _is_bare_rate(
    line: Line, state: str, vocabulary: Vocabulary, states: Collection[str], used: set[str], varying: set[str]
) -> bool:
    """dI may also be a death rate or a duration, and delta is no rate of 'elta'."""
    name = base_of(line.name)
    is_state = state in states or state in used
    looks_so = state[0].isupper() or len(re.split("[_0-9]", state)[0]) == 1
    is_fixed = all(piece.kind != "name" or base_of(piece.text) not in varying for piece in line.right)
    if vocabulary.has(state):
        is_clear, is_rate = name in used, False
    elif name not in used:
        is_clear, is_rate = True, is_state or looks_so
    elif is_state:
        is_clear, is_rate = not is_fixed, True
    else:
        is_clear, is_rate = is_fixed or not looks_so, False
    if not is_clear:
        move = f", and move {state} to [initial]" if vocabulary.has(state) else ""
        raise InputError(
            f"{line.place}: '{name}' may be the rate of {state}, or a value of its own. "
            f"For the rate, write d{state}dt{move}. For a value, choose another name."
        )
    return is_rate
