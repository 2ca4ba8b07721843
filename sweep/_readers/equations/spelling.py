"""Respells an expression from a paper or a script in the parser's own notation, which itself passes unchanged."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from sweep._support.errors import InputError, suggest

from .brackets import TOO_DEEP, Group, Item, is_argument_list, nested, shown, split_at
from .dates import date_in
from .functions import MORE_FUNCTIONS
from .parser import COMPARISONS, FUNCTIONS, KEYWORDS, LIBRARY_PI, MAX_NESTING, NOT, PI
from .products import Factor, check_numbers, check_product
from .tokens import FRACTION_START, Piece, Token, as_text, base_of
from .vocabulary import Vocabulary

_OPEN, _CLOSE, _TIMES, _COMMA = (Token("sign", sign) for sign in "()*,")
_IF, _ELSE, _AND, _OR, _EXP = (Token("name", word) for word in ("if", "else", "and", "or", "exp"))
_POWERS = ("^", "**", ".^")
_SIGNS = {
    **{sign: Token("sign", sign) for sign in ("+", "-", "*", "/", "%", "^", "**", "=", "√", *COMPARISONS)},
    **{word: Token("name", word) for word in KEYWORDS},
    **{sign: Token("sign", ours) for sign, ours in {".*": "*", "./": "/", ".^": "^", "%%": "%", "~=": "!="}.items()},
    **{"&": _AND, "&&": _AND, "|": _OR, "||": _OR, "!": NOT, "~": NOT},
}
_CHOICES = ("ifelse", "if_else", "where", "IfElse")
_OTHER_NAMES = {"log_10": "log10", "log_2": "log2", "log_e": "log", "absolute": "abs", "Exp": "exp"}
_ADVICE = {
    "'˙": "a derivative cannot stand on the right. Give the rate a name, and use that.",
    ".": "this '.' is out of place. Write p.beta as beta, or beta.h as beta_h.",
    ":": "this ':' is out of place. Write a choice as 'a if t < 30 else b', and a flow as 'S -> I: rate'.",
    ";": "this ';' is out of place. Give each rate its own line, as in dSdt = ...",
    "->": "this '->' is out of place. Give each flow its own line, as in 'S -> I: rate'.",
}


class Spelled(NamedTuple):
    tokens: list[Token]
    is_pasted: bool
    splits: dict[str, list[str]]  # βSI, and its factors


def respell(pieces: Sequence[Piece], vocabulary: Vocabulary, is_foreign: bool, *, is_rate: bool = False) -> Spelled:
    """`is_foreign` says that the statement around it is not in our notation. Errors have no place yet."""
    if not vocabulary.is_stored and (date := date_in(pieces)):
        raise InputError(
            f"{date} looks like a date, but here it would be arithmetic. For a date, name it under [parameters], as in "
            "start = 2020-03-01, use that name, and set [model] start_date. For arithmetic, add parentheses."
        )
    speller = _Speller(vocabulary)
    tokens = speller.listing(nested(pieces))
    is_pasted = [token.text for token in tokens] != [piece.text for piece in pieces]
    is_pasted |= any(piece.kind == "library" for piece in pieces)
    if speller.has_products:
        check_numbers(pieces, vocabulary)
    # What has one meaning in our notation may have another where the rest of the statement comes from.
    if speller.doubts and (is_pasted or is_foreign):
        raise InputError(speller.doubts[0])
    outer = [item.text for item in nested(pieces)] if is_rate and speller.has_products else []
    if "if" not in outer and any(text in COMPARISONS for text in outer):
        raise InputError("this rate is a comparison. Remove any remark such as t > 0, or put it in parentheses.")
    return Spelled(tokens, is_pasted, speller.splits)


def _enclosed(tokens: list[Token]) -> list[Token]:
    return tokens if len(tokens) == 1 else [_OPEN, *tokens, _CLOSE]


def _is_operand(item: Item) -> bool:
    return item.kind != "sign" and item.text not in KEYWORDS


class _Speller:
    def __init__(self, vocabulary: Vocabulary) -> None:
        self.vocabulary = vocabulary
        self.depth = self.calls = 0
        self.has_products = False
        self.doubts: list[str] = []
        self.splits: dict[str, list[str]] = {}

    def listing(self, items: Sequence[Item]) -> list[Token]:
        return [token for part in split_at(items, ",") for token in (_COMMA, *self.expression(part))][1:]

    def expression(self, items: Sequence[Item]) -> list[Token]:
        rest = list(self.separated(items))[::-1]  # The next item is the last.
        out: list[Token] = []
        last: Factor | None = None
        over: list[Token] = []  # what `last` divides, and the sign
        joint = ""  # the last sign between two operands
        while rest:
            item = rest[-1]
            if _is_operand(item) or item.text == "√":
                factor = Factor([_SIGNS[rest.pop().text]]) if item.text == "√" else self.factor(rest)
                if last:
                    check_product(last, item, factor, over, self.vocabulary)
                    self.has_products = True
                    out.append(_TIMES)
                out += factor.tokens
                last = None if item.text == "√" else factor
            elif item.text == "if" and not last and len(rest) > 1 and rest[-2].text == "(":
                return out + self.choice_of_r(rest[-2::-1], enclose=bool(out))
            else:
                if item.text == "%%" and joint in ("*", "/"):
                    raise InputError("a*t %% b is a*(t %% b) in R, and (a*t) % b elsewhere. Add the parentheses.")
                out.append(sign := self.sign(rest.pop(), last))
                if last:
                    joint = sign.text
                    over = [*last.tokens, sign] if sign.text in ("/", "%") else []
                last = None
        return out

    def sign(self, item: Item, last: Factor | None) -> Token:
        if item.text == "|" and not last:
            raise InputError("write |x| as abs(x).")
        if item.text == "!" and last:
            raise InputError("write n! as factorial(n).")
        if item.text == "not":
            return NOT
        if item.text not in _SIGNS:
            raise InputError(next(advice for signs, advice in _ADVICE.items() if item.text in signs))
        return _SIGNS[item.text]

    def separated(self, items: Sequence[Item]) -> Iterator[Item]:
        """With βSI as three names."""
        for at, item in enumerate(items):
            following = items[at + 1] if at + 1 < len(items) else Piece("sign", "")
            if item.kind != "name" or item.text in _OTHER_NAMES or item.text in _CHOICES:
                yield item
            elif item.text == "not" and _is_operand(following):
                if self.vocabulary.has("not"):
                    raise InputError(
                        "'not' is also a name here. To negate, write !(...). To multiply, write not*(...)."
                    )
                yield Piece("sign", "not")
            elif len(parts := self.vocabulary.factors(base := base_of(item.text), following.text)) == 1:
                yield item
            else:
                self.splits[base] = [*parts]
                parts[-1] += item.text[len(base) :]
                yield from (Piece("name", part, 0 if i else item.gap) for i, part in enumerate(parts))

    def factor(self, rest: list[Item]) -> Factor:
        self.depth += 1
        if self.depth > 2 * MAX_NESTING:
            raise InputError(TOO_DEEP)
        first = rest[-1]
        factor = Factor(self.operand(rest))
        if rest and rest[-1].text in _POWERS:
            factor = self.power(first, factor.tokens, rest)
        elif first[:2] == ("library", "e"):
            factor = Factor([_EXP, _OPEN, Token("number", "1"), _CLOSE])
        self.depth -= 1
        return factor

    def power(self, first: Item, base: list[Token], rest: list[Item]) -> Factor:
        sign, signs = rest.pop().text, []
        while rest and rest[-1].text in ("+", "-"):
            signs.append(_SIGNS[rest.pop().text])
        if not rest or not _is_operand(rest[-1]):
            if rest and rest[-1].text == "√":
                rest.pop()
                signs += [_SIGNS["√"], *(self.factor(rest).tokens if rest and _is_operand(rest[-1]) else [])]
            return Factor([*base, _SIGNS[sign], *signs], len(base) + 1, True)
        start, size = rest[-1], len(rest)
        is_e = first.text == "e" and len(base) == 1
        is_euler = is_e and (first.kind == "library" or not (self.vocabulary.is_open or self.vocabulary.has("e")))
        if sign != "**" and not is_euler and size > 1 and rest[-2].text in ("^", ".^"):
            self.doubts.append("a^b^c is (a^b)^c in MATLAB, and a^(b^c) elsewhere. Add the parentheses.")
        is_plain = self.vocabulary.is_script or (not signs and all(x.kind == "number" for x in _pieces(start)))
        if is_e and not is_euler and sign == "^" and not is_plain:
            self.doubts.append(
                "e^x may be exp(x), or a power of the spec's own e. Write exp(x), or e**x for the power."
            )
        self.calls += is_euler
        inner = self.factor(rest)
        self.calls -= is_euler
        exponent = [*signs, *inner.tokens]
        is_closed = isinstance(start, Group) and not signs and not inner.bare_exponent
        if first.kind == "name" and len(base) == 1 and not is_euler and rest and _is_time(rest[-1]):
            rest.pop()  # I^2(t)
            is_closed = True
        if not is_euler:
            # N^-1 S and 10^3 S are usual, but 2^3 t and x^-k t may be growth or decay.
            is_usual = (first.kind != "number" or first.text == "10") if start.kind == "number" else not signs
            is_loose = inner.is_loose or not is_usual or (first.kind == "number" and start.kind != "number")
            return Factor([*base, _SIGNS[sign], *exponent], 0 if is_closed else len(base) + 1, is_loose)
        following = rest[-1] if rest else Piece("sign", "")
        if not is_closed and (_is_operand(following) or (signs and sign == "^" and following.text in ("*", "/"))):
            x = as_text(exponent)
            raise InputError(f"e^{x} and what follows may mean exp({x}*...) or exp({x})*... Write one of these.")
        is_whole = is_closed and len(rest) == size - 1 and len(exponent) > 1
        return Factor([_EXP, *exponent] if is_whole else [_EXP, _OPEN, *exponent, _CLOSE])

    def operand(self, rest: list[Item]) -> list[Token]:
        item, vocabulary = rest.pop(), self.vocabulary
        if isinstance(item, Group):
            tokens = self.listing(item.items)
            return [_OPEN, *tokens, _CLOSE] if item.text == "(" else _enclosed(tokens)
        if item.kind == "number":
            return [Token("number", item.text)]
        name, base, token = item.text, base_of(item.text), Token("name", item.text)
        if (item.kind, name) == ("library", "pi"):
            return [LIBRARY_PI]
        token = PI if vocabulary.is_constant(name) else token
        group = rest[-1] if rest and isinstance(rest[-1], Group) else None
        is_free = item.kind == "library" or not vocabulary.has(base)
        if is_free and group and name in _CHOICES:
            return self.choice(name, rest.pop())
        function = _OTHER_NAMES.get(name, name)
        if name in FUNCTIONS or (is_free and (function in MORE_FUNCTIONS or function in FUNCTIONS)):
            return self.call(function, rest) or [token]
        if item.kind == "library" and name != "e" and not (name == "sum" and group):
            raise InputError(f"the library's '{name}' is not known here.{suggest(name, [*FUNCTIONS, *MORE_FUNCTIONS])}")
        if not group:
            return [token]
        if group.text == "(" and (name == "sum" or base in vocabulary.inputs):
            if name != "sum" and not any(x.text == "t" or x.text in vocabulary.named for x in group.pieces()):
                self.doubts.append(f"{name}{shown(group)} may be the input at that time, or a product. Write t or '*'.")
            return [token, *self.operand(rest)]
        if name in MORE_FUNCTIONS:
            raise InputError(
                f"'{name}' is both a function and a name in this spec. "
                f"For the function, write math.{name}(...). For a product, write {name}*(...)."
            )
        is_known = not is_free or vocabulary.is_open or name in ("t", "pi")
        if group.text == "(" and not is_known and "t" not in group.texts:
            return [token, *self.operand(rest)]  # The parser names the nearest function.
        if is_argument_list(name, group, vocabulary, in_function=self.calls > 0):
            rest.pop()
        return [token]

    def call(self, name: str, rest: list[Item]) -> list[Token]:
        """Empty if no argument follows."""
        raised: list[Token] = []
        if len(rest) > 2 and rest[-1].text == "^" and rest[-3].text == "(":  # sin^2(x)
            power = [piece.text for piece in _pieces(rest[-2])]
            if len(power) != 1 or not power[0].isdigit():
                raise InputError(f"a raised {name} may be an inverse or a power. Write that function, or {name}(x)^n.")
            raised = [_SIGNS["^"], Token("number", power[0])]
            del rest[-2:]
        if not rest or not _is_operand(argument := rest[-1]):
            return []
        self.calls += 1
        if isinstance(argument, Group) and argument.text != FRACTION_START:
            rest.pop()
            tokens = self.listing(argument.items)
        else:
            tokens = self.factor(rest).tokens
            if rest and (_is_operand(rest[-1]) or rest[-1].text in ("*", "/")):
                x = as_text(tokens)
                raise InputError(f"it is not clear where {name} ends: {name}({x}*...) or {name}({x})*... Write one.")
        self.calls -= 1
        return [Token("name", name), _OPEN, *tokens, _CLOSE, *raised]

    def choice(self, name: str, group: Item) -> list[Token]:
        parts = split_at(group.items, ",") if isinstance(group, Group) else []
        if len(parts) != 3:
            raise InputError(f"{name} takes a condition and two values, as in {name}(t < 30, a, b).")
        condition, yes, no = map(self.expression, parts)
        return [_OPEN, *_whole(yes), _IF, *_whole(condition), _ELSE, *no, _CLOSE]

    def choice_of_r(self, items: list[Item], *, enclose: bool) -> list[Token]:
        """From what follows the 'if' of `if (condition) a else b`."""
        texts = [item.text for item in items]
        end = texts.index("else") if "else" in texts else 0
        if not end or "if" in texts[:end]:
            raise InputError("an 'if' has no 'else'. Write 'a if condition else b'.")
        self.depth += 1
        if self.depth > MAX_NESTING:
            raise InputError(TOO_DEEP)
        condition, yes, no = map(self.expression, (items[:1], items[1:end], items[end + 1 :]))
        self.depth -= 1
        tokens = [*_whole(yes), _IF, *condition, _ELSE, *no]
        return _enclosed(tokens) if enclose else tokens


def _pieces(item: Item) -> list[Piece]:
    return list(item.pieces()) if isinstance(item, Group) else [item]


def _is_time(item: Item) -> bool:
    return isinstance(item, Group) and item.text == "(" and item.texts == ["t"]


def _whole(tokens: list[Token]) -> list[Token]:
    return _enclosed(tokens) if _IF in tokens else tokens
