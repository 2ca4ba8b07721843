"""Turns the tokens of one expression into a graph, keeping the order of operations as typed.

From loosest to tightest: `if else`, `or`, `and`, `not`, comparisons, `+ -`, `* / %`, signs, `^`.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, NoReturn

from sweep._support.errors import InputError, suggest
from sweep_kernels.expressions.graph import ONE, TIME, ZERO, Node, apply, const, dependents, fold, substitute, symbol

from .functions import MORE_FUNCTIONS
from .tokens import Token

MAX_NESTING = 50  # A level takes up to a dozen Python frames, of the thousand allowed.
MAX_EXPONENT = 1000

FUNCTIONS = ("exp", "log", "sqrt", "sin", "cos", "tanh", "abs", "min", "max")
KEYWORDS = ("if", "else", "and", "or")
RESERVED = {
    "t": "time",
    **dict.fromkeys(FUNCTIONS, "a function"),
    **dict.fromkeys(KEYWORDS, "a keyword"),
}

_ARITHMETIC = {"+": "add", "-": "sub", "*": "mul", "/": "div", "%": "mod"}
COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
NOT = Token("sign", "not")  # As a name, the word is free.
PI, LIBRARY_PI = Token("constant", "pi"), Token("constant", "math.pi")  # As a name, pi is free too.
_END = Token("end", "")


class Parsed(NamedTuple):
    """An expression, with what its text depends on. The graph alone would forget the S in 0*S."""

    node: Node
    on_time: bool = False
    on_state: bool = False
    is_condition: bool = False
    is_input: bool = False
    fault: str = ""  # Why there is no value. It passes to whatever needs one, but not out of a branch never taken.

    @property
    def varies(self) -> bool:
        return self.on_time or self.on_state

    def checked(self) -> Parsed:
        if self.fault:
            raise InputError(self.fault)
        return self


def faulty(message: str) -> Parsed:
    return Parsed(symbol("#fault"), fault=message)


def names_in(tokens: Sequence[Token]) -> list[str]:
    """The user's names in order of first use. A name that is called is left for `parse` to refuse."""
    pairs = zip(tokens, [*tokens[1:], _END], strict=False)
    names = (token.text for token, following in pairs if token.kind == "name" and following.text != "(")
    return [name for name in dict.fromkeys(names) if name not in RESERVED]


def parse(tokens: Sequence[Token], scope: Mapping[str, Parsed], place: str) -> Parsed:
    """`scope` must hold every one of `names_in(tokens)`."""
    parser = _Parser(tokens, scope, place)
    term = parser.choice()
    parser.expect("")
    return term


def _is_linear_in_time(root: Node) -> bool:
    """Piece by piece, so that the moments at which an input passes its knots can be found."""
    moving = dependents([root], [TIME])
    for node in moving - {TIME}:
        fixed = [arg not in moving for arg in node.args]
        if not {"add": True, "sub": True, "neg": True, "mul": any(fixed), "div": fixed[-1], "mod": True}.get(node.op):
            return False
    return True


def _moves_in_steps(term: Parsed) -> bool:
    """Whether it keeps each of its values for a while, as floor(t) does."""

    def drifts(node: Node, args: list[bool]) -> bool:
        return node is TIME or (any(args) and node.op not in ("floor", "lt", "le"))

    return not (term.on_state or (term.on_time and fold([term.node], drifts)[0]))


class _Parser:
    def __init__(self, tokens: Sequence[Token], scope: Mapping[str, Parsed], place: str) -> None:
        self.tokens, self.scope, self.place = [*tokens, _END], scope, place
        self.at = self.depth = 0

    def choice(self) -> Parsed:
        branches = []
        term = self.either()
        while self.take("if"):
            condition = self.either()
            self.expect("else")
            branches.append((self.condition(condition, "if"), term))
            term = self.either()
        for condition, yes in reversed(branches):
            term = self.build("where", condition, yes, term, is_condition=yes.is_condition and term.is_condition)
        return term

    def either(self) -> Parsed:
        term = self.both()
        while self.take("or"):
            a, b = self.condition(term, "or"), self.condition(self.both(), "or")
            term = self.build("where", a, Parsed(ONE), b, is_condition=True)
        return term

    def both(self) -> Parsed:
        term = self.negation()
        while self.take("and"):
            a, b = self.condition(term, "and"), self.condition(self.negation(), "and")
            term = self.build("mul", a, b, is_condition=True)
        return term

    def negation(self) -> Parsed:
        count = 0
        while self.tokens[self.at] == NOT:
            count, self.at = count + 1, self.at + 1
        term = self.comparison()
        for _ in range(count):
            term = self.build("where", self.condition(term, "not"), Parsed(ZERO), Parsed(ONE), is_condition=True)
        return term

    def comparison(self) -> Parsed:
        left, chain = self.sum(), None
        while sign := self.take(*COMPARISONS):
            right = self.sum()
            link = self.compare(sign, left, right)
            chain = self.build("mul", chain, link) if chain else link
            left = right
        return chain._replace(is_condition=True) if chain else left

    def compare(self, sign: str, a: Parsed, b: Parsed) -> Parsed:
        if sign in ("==", "!="):
            if not (_moves_in_steps(a) and _moves_in_steps(b)):
                self.fail(f"'{sign}' compares parameters only, as no step lands on one exact value. Use '<' or '>'.")
            equal = self.build("mul", self.build("le", a, b), self.build("le", b, a))
            return equal if sign == "==" else self.build("where", equal, Parsed(ZERO), Parsed(ONE))
        return self.build("le" if "=" in sign else "lt", *((a, b) if "<" in sign else (b, a)))

    def sum(self) -> Parsed:
        term = self.product()
        while sign := self.take("+", "-"):
            term = self.build(_ARITHMETIC[sign], term, self.product())
        return term

    def product(self) -> Parsed:
        term = self.signed()
        while sign := self.take("*", "/", "%"):
            right = self.signed()
            if sign == "%" and (term.on_state or not term.on_time or right.varies):
                self.fail(
                    "'%' needs time on its left and a fixed period on its right, as in t % 7, and no state. "
                    "Otherwise write mod(a, b), or start a comment with #."
                )
            if sign != "*" and right.node is ZERO:
                right = faulty(f"{self.place}: this divides by zero.")
            term = self.build(_ARITHMETIC[sign], term, right)
        return term

    def signed(self) -> Parsed:
        kind, text = self.tokens[self.at]
        # A plain name, which is most of a sum that has been written out.
        if kind == "name" and self.tokens[self.at + 1].text not in ("(", "^", "**") and text not in RESERVED:
            self.at += 1
            return self.scope[text]
        # Every way of nesting passes through here.
        self.depth += 1
        if self.depth > MAX_NESTING:
            self.fail(f"this is nested more than {MAX_NESTING} deep. Give an inner part a name of its own.")
        if sign := self.take("+", "-"):
            term = self.signed()
            term = self.build("neg", term) if sign == "-" else term
        else:
            term = self.atom()
            if self.take("^", "**"):
                term = self.power(term, self.signed())
        self.depth -= 1
        return term

    def power(self, base: Parsed, exponent: Parsed) -> Parsed:
        size = abs(exponent.node.value)
        if size > MAX_EXPONENT and base.node.op != "const":
            self.fail(f"the exponent {size:g} is over the limit of {MAX_EXPONENT:,}. For a switch, use 'if'.")
        return self.build("pow", base, exponent)

    def atom(self) -> Parsed:
        if self.take("("):
            term = self.choice()
            self.expect(")")
            return term
        if self.take("√"):
            return self.root()
        kind, text = self.tokens[self.at]
        if kind == "constant":
            self.at += 1
            return Parsed(const(math.pi))
        if kind == "fault":
            self.at += 1
            return faulty(f"{self.place}: {text}")
        if kind not in ("number", "name") or text in KEYWORDS:
            after = f" after '{self.tokens[self.at - 1].text}'" if self.at else ""
            before = f"before '{text}'" if text else "at the end"
            self.fail(f"a number or a name is missing{after}, {before}." if after or text else "this is empty.")
        self.at += 1
        if kind == "number":
            if math.isinf(float(text)):
                self.fail(f"{text} is too large for a floating-point number.")
            return Parsed(const(float(text)))
        if self.take("("):
            return self.call(text)
        if text in FUNCTIONS:
            self.fail(f"'{text}' is a function. Write {text}(...), or choose another name.")
        return Parsed(TIME, on_time=True) if text == "t" else self.scope[text]

    def root(self) -> Parsed:
        """Pasting loses the bar that shows how far a root reaches."""
        first = self.tokens[self.at].text
        if first == "√":
            self.fail("a root of a root needs parentheses. Write sqrt(sqrt(...)).")
        term = self.atom()
        if first != "(" and self.take("*", "/", "^", "**"):
            self.fail(f"it is not clear where the root of '{first}' ends. Write √(...) or sqrt(...).")
        return self.build("sqrt", term)

    def call(self, name: str) -> Parsed:
        if name in self.scope and self.scope[name].is_input:
            return self.input_at(name)
        if name not in FUNCTIONS and name not in MORE_FUNCTIONS:
            if name == "sum":
                self.fail("sum needs an index to run over. List its members under [indices], or write out each term.")
            advice = suggest(name, [*FUNCTIONS, *MORE_FUNCTIONS]) or (
                " For a product, give it one under [parameters]. If the line unpacks a script's states, remove it."
            )
            self.fail(f"'{name}' is not a function, and has no value.{advice}")
        arguments = [self.choice()]
        while self.take(","):
            arguments.append(self.choice())
        self.expect(")")
        if function := MORE_FUNCTIONS.get(name):
            if len(arguments) not in function.arities:
                wanted = " or ".join(map(str, function.arities))
                self.fail(f"{name} takes {wanted} argument{'s' * (wanted != '1')}, not {len(arguments)}.")
            return self.build(name, *arguments, make=function.build)
        if name not in ("min", "max"):
            if len(arguments) != 1:
                self.fail(f"{name} takes one argument, not {len(arguments)}.")
            return self.build(name, *arguments)
        if len(arguments) < 2:
            self.fail(f"{name} takes two or more arguments, as in {name}(a, b).")
        term = arguments[0]
        for argument in arguments[1:]:
            term = self.build(name, term, argument)
        return term

    def input_at(self, name: str) -> Parsed:
        time = self.choice()
        self.expect(")")
        if time.on_state or not _is_linear_in_time(time.node):
            self.fail(f"an input takes a time, as in {name}(t), {name}(t - delay) or {name}(t % 365).")
        (node,) = substitute([self.scope[name].node], {TIME: time.node})
        return Parsed(node, on_time=time.on_time, fault=time.fault)

    def build(
        self, op: str, *terms: Parsed, is_condition: bool = False, make: Callable[..., Node] | None = None
    ) -> Parsed:
        nodes = [term.node for term in terms]
        node = make(*nodes) if make else apply(op, *nodes)
        on_time, on_state, constant, fault = False, False, True, ""
        for term in terms:
            on_time, on_state, fault = on_time or term.on_time, on_state or term.on_state, fault or term.fault
            constant = constant and term.node.op == "const"
        if constant and not (node.op == "const" and math.isfinite(node.value)):
            numbers = ", ".join(f"{term.node.value:g}" for term in terms)
            return faulty(f"{self.place}: {op}({numbers}) is not a finite real number.")
        if fault and op == "where" and terms[0].node.op == "const":
            fault = terms[0].fault or terms[1 if terms[0].node.value else 2].fault
        elif fault and op == "mul" and any(x.is_condition and x.node is ZERO and not x.fault for x in terms):
            fault = ""
        return Parsed(node, on_time, on_state, is_condition, False, fault)

    def condition(self, term: Parsed, keyword: str) -> Parsed:
        if not (term.is_condition or term.fault):
            self.fail(f"'{keyword}' needs a condition, not a number. Write a comparison, such as x > 0.")
        return term

    def take(self, *texts: str) -> str:
        """The next token if it is one of `texts`, and otherwise ''."""
        text = self.tokens[self.at].text
        if text not in texts:
            return ""
        self.at += 1
        return text

    def expect(self, wanted: str) -> None:
        """Passes the token that must follow a whole expression; '' is the end."""
        text = self.tokens[self.at].text
        if text == wanted:
            self.at += 1
        elif text == "=":
            self.fail("this '=' is out of place. Give each equation its own line, and compare with '<', '>' or '=='.")
        elif text == ",":
            self.fail("this ',' is out of place. Write decimals with a point, and no remark after an equation.")
        elif wanted == "else":
            self.fail("an 'if' has no 'else'. Write 'a if condition else b'.")
        elif text == "else":
            self.fail("this 'else' has no matching 'if'.")
        else:
            self.fail(f"this '{text}' is out of place.")

    def fail(self, message: str) -> NoReturn:
        raise InputError(f"{self.place}: {message}")
