"""The grammar of R."""

from . import words
from .parser import COMPARE, POWER, SHARED, Parser
from .trees import MEMORY, NOTHING, Tree, not_read


class _R(Parser):
    pattern = words.R
    levels = SHARED | {"<-": 1, "<<-": 1, "->": 1, "~": 2, "|": 3, "&": 4, ":": 12, "**": POWER, "|>": 11}

    def level(self, word: words.Word) -> int:
        return 11 if word.sign.startswith("%") else super().level(word)

    def binary(self, sign: str, level: int, left: Tree, *, is_chain: bool) -> Tree:
        tree = super().binary(sign, level, left, is_chain=is_chain and sign != ":")
        if sign == "<<-":
            return "block", [("global", [left[-1]]), ("unread", MEMORY, [], [tree])]
        return ("assign", tree[2], left) if sign == "->" else tree

    def operand(self) -> Tree:
        if self.take("!"):
            return "op", "!", self.expression(COMPARE)
        if sign := self.take("-", "+"):
            return "op", "neg" if sign == "-" else "pos", self.expression(POWER)
        return super().operand()

    def argument(self) -> Tree:
        match tree := self.expression():
            case "assign", ("name", "byrow" | "na.rm") as key, (
                "name",
                "T" | "F" as word,
            ):  # Elsewhere T may be a state.
                return "assign", key, ("const", word == "T")
        return tree

    def body(self) -> Tree:
        self.pass_breaks()
        return self.expression()

    def primary(self, word: words.Word) -> Tree:
        if word.sign == "{":
            tree = self.block("}")
            self.take("}")
            return tree
        if word.sign in ("break", "next"):
            return ("break" if word.sign == "break" else "continue",)
        if word.sign not in ("function", "\\", "if", "for", "while") or not self.take("("):
            return super().primary(word)
        if word.sign in ("function", "\\"):
            start, (arguments, defaults) = self.at, self.arguments(")")
            tree = self.function(arguments, defaults, self.body(), [])
            order = [each.text for each in self.words[start : self.at]]  # One with a default may come first.
            return "function", sorted(tree[1], key=lambda name: order.index(name) if name in order else 0), *tree[2:]
        with self.between("(", ")"):
            target = self.operand() if word.sign == "for" else NOTHING
            self.take("in")
            head = self.expression()
        body, end = self.body(), self.at
        if word.sign != "if":
            return ("for", target, head, body) if word.sign == "for" else not_read("while", body)
        self.pass_breaks()
        if self.take("else"):
            return "if", head, body, self.body()
        self.at = end
        return "if", head, body, ("block", [])

    def postfix(self, tree: Tree) -> Tree | None:
        if sign := self.take("$", "::", ":::"):
            return ("field", tree, self.advance().text) if sign == "$" else ("name", self.advance().text)
        if not self.take("["):
            match longer := super().postfix(tree):
                case "call", ("name", "assign"), [("const", str(word)), *_], _:
                    return "unread", f"assign() is not read. Write {word} <- and its value.", [word], []
            return longer
        if not self.take("["):
            return "index", tree, self.arguments("]")[0] or [("all",)]
        with self.between("(", "]"):
            return "index", tree, self.arguments("]")[0]


def parse_r(text: str) -> Tree:
    return _R(text).block()
