"""One precedence parser for R, MATLAB and Julia. A statement that it cannot read is marked so, and passed over."""

import contextlib
import re
from collections.abc import Callable, Collection, Iterator

from . import words
from .trees import LEADING, UNREADABLE, Tree, not_read, within

ASSIGN, COMPARE, _RANGE, _UNARY, POWER = 1, 7, 8, 12, 13
_CLOSERS = {"(": ")", "[": "]", "{": "}"}
_COMPARISONS = dict.fromkeys(("<", "<=", ">", ">=", "==", "!=", "~=", "≤", "≥", "≠"), COMPARE)
SHARED = {"=": ASSIGN, "||": 3, "&&": 4, **_COMPARISONS, ":": _RANGE, "+": 9, "-": 9, "*": 10, "/": 10, "^": POWER}
UPDATES = dict.fromkeys(("+=", "-=", "*=", "/="), ASSIGN)
SAME = {"~=": "!=", "≠": "!=", "≤": "<=", "≥": ">=", "**": "^", "~": "!", "//": "/"}


class Unreadable(Exception):
    pass


class Parser:
    pattern: re.Pattern[str]
    levels: dict[str, int]  # how tightly each binary sign binds

    def __init__(self, text: str) -> None:
        self.words, self.at = list(words.words_of(text, self.pattern)), 0
        self.inside = [""]  # the open brackets; in "(" a line break is a blank, and in "[" a blank parts elements

    @property
    def next(self) -> words.Word:
        while self.inside[-1] == "(" and self.words[self.at].text == "\n":
            self.at += 1
        return self.words[self.at]

    def advance(self) -> words.Word:
        if (word := self.next).kind == "end":
            raise Unreadable
        self.at += 1
        return word

    def take(self, *signs: str) -> str:
        return self.advance().text if self.next.sign in signs else ""

    def expect(self, sign: str) -> None:
        if not self.take(sign):
            raise Unreadable

    def pass_breaks(self) -> None:
        while self.take("\n"):
            pass

    @contextlib.contextmanager
    def between(self, kind: str, closer: str = "") -> Iterator[None]:
        self.inside.append(kind)
        try:
            yield
            if closer:
                self.expect(closer)
        finally:
            self.inside.pop()

    def block(self, ends: Collection[str] = ()) -> Tree:
        lines: list[Tree] = []
        with self.between(""):
            while self.next.kind != "end" and self.next.sign not in ends:
                if not self.take("\n", ";", ","):
                    first = self.next
                    lines.append(("line", first.line, self.tolerant(self.statement, ends)))
                    if len(lines) > 1 and first.sign in ("+", "-") and lines[-2][2][0] == "assign":
                        self.pass_breaks()
                        is_result = self.next.sign == "}" and lines[-2][2][1][-1] in str(lines[-1])
                        lines[-1] = lines[-1] if is_result else ("line", first.line, ("unread", LEADING, [], []))
        return "block", lines

    def tolerant(self, read: Callable[[], Tree], ends: Collection[str] = ()) -> Tree:
        start = self.at
        with contextlib.suppress(Unreadable, RecursionError):
            tree = read()
            if self.next.sign in ("\n", ";", ",", "", *ends) or self.words[self.at - 1].text in ("\n", "end"):
                return tree
        self.at, depth, seen, sets = start, 0, list[str](), list[str]()
        while (word := self.words[self.at]).kind != "end":
            if self.at > start and depth <= 0 and word.sign in ("\n", ";", "}"):
                break
            depth += (word.sign in _CLOSERS) - (word.sign in _CLOSERS.values())
            seen += [word.text] * (word.kind == "name")
            is_setting = word.sign in ("<-", "<<-") or (depth <= 0 and self.levels.get(word.sign) == ASSIGN)
            sets, seen = (sets + seen, []) if is_setting else (sets, seen)
            self.at += 1
        return "unread", UNREADABLE, sets, []

    def statement(self) -> Tree:
        return self.expression()

    def level(self, word: words.Word) -> int:
        following = self.words[min(self.at + 1, len(self.words) - 1)]
        is_element = self.inside[-1] == "[" and word.has_gap and word.sign in ("+", "-") and not following.has_gap
        return 0 if is_element else self.levels.get(word.sign, 0)

    def expression(self, least: int = ASSIGN) -> Tree:
        tree, before = self.operand(), 0
        while (level := self.level(self.next)) >= least:
            sign = self.advance().text
            self.pass_breaks()
            tree, before = self.binary(sign, level, tree, is_chain=before == level), level
        return tree

    def binary(self, sign: str, level: int, left: Tree, *, is_chain: bool) -> Tree:
        right = self.expression(level if level in (ASSIGN, POWER) else level + 1)
        if level == ASSIGN:
            return "assign", left, ("op", sign[:-1], left, right) if sign[-2:] in UPDATES else right
        if sign == ":":
            return ("range", left[1], right, left[2]) if is_chain else ("range", left, right, ("const", 1.0))
        if is_chain and level == COMPARE:
            return self.chained(SAME.get(sign, sign), left, right)
        return "op", SAME.get(sign, sign), left, right

    def chained(self, sign: str, left: Tree, right: Tree) -> Tree:
        return "unread", "in this language, a < x < b compares the truth of a < x with b. Write a < x && x < b.", [], []

    def operand(self) -> Tree:
        if sign := self.take("-", "+", "!", "~", ".-"):
            return "op", {"-": "neg", ".-": "neg", "+": "pos"}.get(sign, "!"), self.expression(_UNARY)
        tree = self.primary(self.advance())
        while not (self.inside[-1] == "[" and self.next.has_gap) and (longer := self.postfix(tree)):
            tree = longer
        return tree

    def primary(self, word: words.Word) -> Tree:
        if word.kind == "number":
            return "const", float(word.text.rstrip("L").replace("_", ""))
        if word.kind in ("text", "name"):
            return ("const", word.text[1:-1]) if word.kind == "text" else ("name", word.text.strip("`"))
        if word.text != "(":
            raise Unreadable
        with self.between("(", ")"):
            return self.expression()

    def postfix(self, tree: Tree) -> Tree | None:
        return ("call", tree, *self.arguments(")")) if self.take("(") else None

    def arguments(self, closer: str) -> tuple[list[Tree], dict[str, Tree]]:
        items: list[Tree] = []
        with self.between("(", closer):
            self.take(";")
            while self.next.sign != closer:
                is_all = self.next.sign == "," or (self.next.sign == ":" and self.words[self.at + 1].sign in ",)]")
                if is_all:
                    self.take(":")
                items.append(("all",) if is_all else self.argument())
                if not self.take(",", ";"):
                    break
                items += [("all",)] * (self.next.sign == closer == "]")
        named = [item for item in items if item[0] == "assign" and item[1][0] in ("name", "const")]
        return [item for item in items if not any(item is x for x in named)], {x[1][1]: x[2] for x in named}

    def argument(self) -> Tree:
        return self.expression()

    def function(self, arguments: list[Tree], defaults: dict[str, Tree], body: Tree, results: list[Tree]) -> Tree:
        if any(item[0] != "name" for item in (*arguments, *results)):
            raise Unreadable
        return "function", [*(item[1] for item in arguments), *defaults], defaults, [x[1] for x in results], body


class WithEnds(Parser):
    """MATLAB and Julia close their blocks with `end`, and write matrices between square brackets."""

    ends = ("end", "endif", "endfor", "endwhile", "endfunction", "endswitch")
    unread: tuple[str, ...] = ("while", "switch", "try")

    def body(self, *more: str) -> Tree:
        tree = self.block((*self.ends, *more))
        self.take(*self.ends)
        return tree

    def head(self) -> Tree:
        with self.between(""):
            start = self.at
            with contextlib.suppress(Unreadable):
                return self.expression()
            self.at = start
            return self.tolerant(self.expression)

    def keyword(self, word: words.Word) -> Tree | None:
        if word.sign in ("if", "elseif"):
            test, yes = self.head(), self.block((*self.ends, "elseif", "else"))
            if self.next.sign == "elseif":
                return "if", test, yes, self.keyword(self.advance())
            self.take("else")
            return "if", test, yes, self.body()
        if word.sign in ("for", "parfor"):
            heads, tree = self.loops(), self.body()
            if any(head[0] != "assign" for head in heads) or (heads[1:] and ("break",) in within(tree)):
                return not_read("for", tree)
            for head in reversed(heads):
                tree = "for", *head[1:], tree
            return tree
        if word.sign in self.unread:
            return not_read(word.text, self.body())
        return (word.text,) if word.sign in ("break", "continue") else None

    def loops(self) -> list[Tree]:
        """What follows `for`, as assignments."""
        return [self.head()]

    def primary(self, word: words.Word) -> Tree:
        if word.sign != "[":
            return self.keyword(word) or super().primary(word)
        rows, has_commas = [list[Tree]()], False
        with self.between("[", "]"):
            while self.next.sign != "]":
                if sign := self.take(",", ";", "\n"):
                    has_commas |= sign == ","
                    rows += [[]] * (sign != "," and bool(rows[-1]))
                else:
                    rows[-1].append(self.argument())
        return self.matrix([row for row in rows if row], has_commas)

    def matrix(self, rows: list[list[Tree]], has_commas: bool) -> Tree:
        return "rows", rows

    def postfix(self, tree: Tree) -> Tree | None:
        if self.take("'", ".'"):
            return "op", "'", tree
        if self.next.sign == "." and self.words[self.at + 1].kind == "name":
            return "field", tree, (self.advance(), self.advance())[1].text
        return super().postfix(tree)
