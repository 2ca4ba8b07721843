"""The grammar of MATLAB and Octave."""

from . import words
from .parser import ASSIGN, POWER, SAME, SHARED, UPDATES, WithEnds
from .trees import MEMORY, NOTHING, Tree


class _Matlab(WithEnds):
    pattern = words.MATLAB
    levels = SHARED | UPDATES | {"|": 5, "&": 6, ".*": 10, "./": 10, ".^": POWER, "**": POWER}

    def statement(self) -> Tree:
        word, following = self.next, self.words[self.at + 1]
        if word.sign in ("global", "persistent"):
            names = []
            while self.next.kind == "name":
                names.append(self.advance().text)
            return ("global", names[1:]) if word.sign == "global" else ("unread", MEMORY, names[1:], [])
        if self.take("return"):
            return "return", None
        if word.sign in self.ends or (word.sign in ("clear", "close", "clc", "format") and following.sign != "="):
            while self.next.sign not in ("\n", ";", ""):
                self.advance()
            return NOTHING
        if not self.take("function"):
            return self.expression()
        results, header = list[Tree](), self.expression()
        if header[0] == "assign":
            results, header = (
                [x for row in header[1][1] for x in row] if header[1][0] == "rows" else [header[1]],
                header[2],
            )
        _, name, arguments, defaults = header if header[0] == "call" else ("call", header, [], {})
        lines = self.block(self.ends)[1]
        # In a file whose functions have no `end`, each stops where the next begins.
        starts = [at for at, line in enumerate(lines) if line[2][0] == "block"]
        size = len(lines) if self.take(*self.ends) or not starts else starts[0]
        function = self.function(arguments, defaults, ("block", lines[:size]), results)
        return "block", [("line", word.line, ("assign", name, function)), *lines[size:]]

    def binary(self, sign: str, level: int, left: Tree, *, is_chain: bool) -> Tree:
        if level != POWER:
            return super().binary(sign, level, left, is_chain=is_chain)
        is_negative = self.take("-", "+") == "-"  # Powers group from the left, as in 2^-1^2.
        right = self.operand()
        is_turned = right[:2] == ("op", "'") and self.words[self.at - 1].sign != ")"  # x.^2' is (x.^2)'.
        right = right[2] if is_turned else right
        power = "op", SAME.get(sign, sign), left, ("op", "neg", right) if is_negative else right
        return ("op", "'", power) if is_turned else power

    def argument(self) -> Tree:
        if self.next.sign == "~" and self.words[self.at + 1].sign in ",)]":
            return "name", self.advance().text
        return self.expression()

    def primary(self, word: words.Word) -> Tree:
        if word.sign != "@":
            return super().primary(word)
        if not self.take("("):
            return "name", self.advance().text
        return self.function(*self.arguments(")"), self.expression(ASSIGN + 1), [])


def parse_matlab(text: str) -> Tree:
    return _Matlab(text).block()
