"""The grammar of Julia."""

from . import words
from .parser import ASSIGN, POWER, SHARED, UPDATES, Unreadable, WithEnds
from .trees import MEMORY, NOTHING, UNREADABLE, Tree, not_read


class _Julia(WithEnds):
    pattern, unread = words.JULIA, ("while", "try", "let", "struct", "do", "quote")
    levels = SHARED | UPDATES | {"->": 1, "?": 2, "|": 9, "&": 10, "%": 10, "÷": 10, "⋅": 10, "//": 11, "=>": 2}
    levels |= {f".{sign}": level for sign, level in levels.items()}

    def statement(self) -> Tree:
        if self.next.sign in ("using", "import", "export"):
            while self.next.sign not in ("\n", ""):
                self.advance()
            return NOTHING
        self.take("const", "local", "mutable")
        tree = self.items(ASSIGN + 1)
        if (level := self.level(self.next)) != ASSIGN:
            return tree
        sign = self.advance().text
        self.pass_breaks()
        return self.assignment(sign, tree, self.items(level))

    def items(self, least: int) -> Tree:
        """One expression, or a tuple with no brackets."""
        items = [self.expression(least)]
        while self.take(","):
            self.pass_breaks()
            items.append(self.expression(ASSIGN + 1))
        return items[0] if len(items) == 1 else ("list", items)

    def assignment(self, sign: str, left: Tree, right: Tree) -> Tree:
        if sign == "->":
            return self.function(left[1] if left[0] == "list" else [left], {}, right, [])
        if left[0] == "call" and sign == "=":
            return "assign", left[1], self.function(left[2], left[3], right, [])
        target = ("index", left, [("all",)]) if sign[0] == "." and left[0] == "name" else left
        return "assign", target, ("op", sign[:-1], left, right) if sign[-2:] in UPDATES else right

    def binary(self, sign: str, level: int, left: Tree, *, is_chain: bool) -> Tree:
        if level == ASSIGN:
            return self.assignment(sign, left, self.expression(level))
        if sign != "?":
            return super().binary(sign, level, left, is_chain=is_chain)
        self.inside.append("?" + self.inside[-1])
        try:
            yes = self.expression(level)
        finally:
            self.inside.pop()
        self.pass_breaks()
        self.expect(":")
        self.pass_breaks()
        return "if", left, yes, self.expression(level)

    def level(self, word: words.Word) -> int:
        return 0 if word.sign == ":" and self.inside[-1].startswith("?") else super().level(word)

    def chained(self, sign: str, left: Tree, right: Tree) -> Tree:
        return "op", "&", left, ("op", sign, (left[-1] if left[1] == "&" else left)[-1], right)

    def loops(self) -> list[Tree]:
        target = self.operand()
        if not self.take("in", "=", "∈"):
            return [("unread", UNREADABLE, [], [])]
        return [("assign", target, self.expression()), *(self.loops() if self.take(",") else ())]

    def argument(self) -> Tree:
        tree = self.expression()
        if self.take("for"):
            with self.between("("):
                (head, *more), test = self.loops(), self.expression() if self.take("if") else ("const", 1.0)
                if more or head[0] != "assign" or self.next.sign == "for":
                    raise Unreadable
                return "each", *head[1:], test, tree
        return ("star", tree) if self.take("...") else tree

    def matrix(self, rows: list[list[Tree]], has_commas: bool) -> Tree:
        return ("vector", [item for row in rows for item in row]) if has_commas else ("rows", rows)

    def primary(self, word: words.Word) -> Tree:
        if word.sign == "function" and self.take("("):
            return self.function(*self.arguments(")"), self.body(), [])
        if word.sign == "function":
            (_, name, *header), body = self.operand(), self.body()
            return "assign", name, self.function(*header, body, []) if len(header) == 2 else not_read("function")  # type: ignore[call-arg]
        if word.sign in ("begin", "return", "global"):
            if word.sign == "begin":
                return self.body()
            if word.sign == "global":
                return "unread", MEMORY, [], [self.statement()]
            return "return", NOTHING if self.next.sign in ("\n", ";", "end") else self.items(ASSIGN)
        if word.sign[0] == "@":
            return self.macro(word.text)
        if word.sign == ":" and self.next.kind == "name":
            return "const", self.advance().text
        if word.sign == "(":
            is_fields = self.next.sign == ";"
            items, named = self.arguments(")")
            if is_fields and not named:
                return "fields", [item[-1] for item in items]
            if named:
                is_assignment = len(named) == 1 and self.words[self.at - 2].sign != "," and not is_fields
                pairs = [[("name" if is_assignment else "const", key), value] for key, value in named.items()]
                return ("assign", *pairs[0]) if is_assignment else ("dict", pairs)
            return items[0] if len(items) == 1 and self.words[self.at - 2].sign != "," else ("list", items)
        tree = super().primary(word)
        if word.kind == "number" and not self.next.has_gap and (self.next.kind == "name" or self.next.sign == "("):
            return "op", "*", tree, self.expression(POWER)  # as in 2x
        return tree

    def macro(self, name: str) -> Tree:
        tree = self.statement() if self.inside[-1] == "" else self.expression()
        if name == "@unpack" and tree[0] == "assign":
            return "assign", ("fields", [x[-1] for x in (tree[1][1] if tree[1][0] == "list" else [tree[1]])]), tree[2]
        if name in ("@view", "@views"):
            return "views", tree
        if name == "@.":
            return _dotted(tree)
        if name in ("@inbounds", "@fastmath", "@simd", "@inline", "@muladd", "@SVector"):
            return tree
        return not_read(name, tree)

    def postfix(self, tree: Tree) -> Tree | None:
        if self.next.has_gap:
            return None
        if self.take("::"):
            self.operand()
            return tree
        if self.take("{"):
            self.arguments("}")
            return tree
        if self.take("["):
            if tree == ("name", "SA"):
                return super().primary(self.words[self.at - 1])
            return "index", tree, self.arguments("]")[0]
        if self.next.sign == "." and self.words[self.at + 1].sign == "(":
            self.at += 2
            return "call", ("name", "broadcast"), [tree, *self.arguments(")")[0]], {}
        return super().postfix(tree)


def _dotted(tree: Tree) -> Tree:
    """Julia's @. makes every operation, and the assignment, act on each element."""
    match tree:
        case "op", sign, *operands:
            return "op", f".{sign}" if sign in ("*", "/", "^") else sign, *map(_dotted, operands)
        case "assign", target, value:
            return "assign", ("index", target, [("all",)]) if target[0] == "name" else target, _dotted(value)
        case "call", callee, arguments, _:
            return "call", ("name", "broadcast"), [callee, *map(_dotted, arguments)], {}
        case "block", lines:
            return "block", [(*line[:2], _dotted(line[2])) for line in lines]
    return tree


def parse_julia(text: str) -> Tree:
    return _Julia(text).block()
