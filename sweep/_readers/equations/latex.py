"""Rewrites LaTeX as the plain text of a paper, with a line for each row."""

import re
from collections.abc import Collection

from sweep._support.errors import InputError, suggest

from .cases import COLUMN, ELSE, IF, piecewise
from .fonts import LATEX_FONTS, in_font
from .functions import MORE_FUNCTIONS
from .parser import FUNCTIONS, MAX_NESTING
from .tokens import FRACTION_END, FRACTION_START
from .typography import GREEK, plain, signs_as_words

LOST_BACKSLASH = (
    "A LaTeX command seems to have lost its backslash. In TOML, put LaTeX between ''' and ''', "
    'not """. In Python, write r"...".'
)
_BREAK = "\ue003"  # a line break in the source, which is only a blank to LaTeX
_SIGNS_OF_LATEX = re.compile(r"\\[A-Za-z\\\[(]|_\{|&[ \t]*=|^[ \t]*\$", re.M)
# What is left of \beta, \alpha, \frac and \varphi in a string that takes escapes.
_MANGLED = re.compile("[\a\b]|\frac[ {0-9]|\var(?:epsilon|phi|theta|rho)")
_COMMENT = re.compile(r"(?<!\\)%.*")
_SYSTEM_BRACE = re.compile(
    r"\\left\s*+\\(?:\{|lbrace)(?=[\s{]{0,200}+\\begin)|(\\end\{\w++\*?\}[\s}]{0,200}+)\\right\s*+\\(?:\}|rbrace)"
)
_TOKEN = re.compile(r"\\\\\*?(?:\[[-0-9. ]+[a-z]{2}\])?|\\[A-Za-z]+|\\.|[^\S\n]+|.", re.S)
_DEFINES = re.compile("(?<![<>!=])=(?!=)|→|->")
# A column or a wide space between two operands sets them apart, and is no product.
_APART = re.compile(rf"(?<=[\w)\]}}{FRACTION_END}'])[ ]?{COLUMN}[ {COLUMN}]*+(?=[\w(\[{{{FRACTION_START}˙])")


def _each(words: str, text: str) -> dict[str, str]:
    return {f"\\{word}": text for word in words.split()}


_PLAIN = {
    **_each(", ; : ! > / thinspace enspace displaystyle textstyle scriptstyle nonumber notag limits hfill", " "),
    **_each("rm it small footnotesize normalsize allowdisplaybreaks", " "),
    **_each("quad qquad", COLUMN),
    **_each("[ ] ( ) cr newline", "\n"),
    **_each("cdot times ast", "*"),
    **_each("le leq leqslant", "<="),
    **_each("ge geq geqslant", ">="),
    **_each("ne neq", "!="),
    **_each("equiv coloneqq triangleq", "="),
    **_each("to rightarrow longrightarrow", "→"),
    **_each("land wedge", " and "),
    **_each("lor vee", " or "),
    **_each("neg lnot", "!"),
    **_each("emptyset varnothing", " 0 "),
    **_each("{ lbrace", "["),
    **_each("} rbrace", "]"),
    **_each("rvert rfloor rceil", ")"),
    **{r"\lvert": " abs(", r"\lfloor": " math.floor(", r"\lceil": " math.ceil(", r"\lbrack": "[", r"\rbrack": "]"},
    **{r"\lt": "<", r"\gt": ">", r"\div": "/", r"\bmod": "%", r"\colon": ":", r"\prime": "'", r"\_": "_"},
    **{r"\partial": " d ", r"\ell": " ell ", "&": COLUMN, "~": " ", "$": "\n", "\n": _BREAK},
    **{f"\\{name}": f" {name} " for name in (*FUNCTIONS, *MORE_FUNCTIONS) if name not in ("mod", "sqrt")},
}
_FRACTIONS = _each("frac dfrac tfrac cfrac nicefrac", "")
_FONTS = _each("text textrm textit textnormal mbox mathrm mathit operatorname", "")
_UNSEEN = _each("label tag hspace vspace phantom hphantom vphantom intertext", "")
_ACCENTS = _each("hat widehat", "hat") | _each("bar overline", "bar") | _each("tilde widetilde", "tilde")
_SIZES = re.compile(r"\\(?:left|right|[Bb]igg?[lr]?)")
_WITH_COLUMNS = ("array", "alignat", "alignedat", "IEEEeqnarray", "tabular")
_ADVICE = {
    **_each("sum prod", "Write out each term, or write sum(x[a]) with the members of a under [indices]."),
    **_each("int", "Make the integral a state. For a distributed delay, add a chain of stages."),
    **_each("ddot", "Only first derivatives are allowed. Write x' = v and v' = ..."),
    **_each("in", r"Write a range as 0 \le t < 30."),
    **_each("xrightarrow", r"Write a flow as S \to I: \beta S I."),
    **_each("over", r"Write \frac{a}{b}."),
}


def is_latex(text: str) -> bool:
    if _MANGLED.search(text):
        raise InputError(f"the text has a control character. {LOST_BACKSLASH}")
    return bool(_SIGNS_OF_LATEX.search(text))


def from_latex(text: str, known: Collection[str]) -> list[str]:
    r"""`known` are the spec's names, which may spell \beta as β."""
    source = _SYSTEM_BRACE.sub(lambda found: found[1] or "", _COMMENT.sub("", text))
    lines = []
    for row in _Reader(source, known).until("").split("\n"):
        # Equations may also be pasted one to a line, with no \\ between them.
        parts: list[list[str]] = [[]]
        is_defined = False
        for part in row.split(_BREAK):
            if _DEFINES.search(part):
                parts += [[]] if is_defined and not re.match(f"[ {COLUMN}]*+[-+*]", part) else []
                is_defined = True
            parts[-1].append(part)
        lines += [_APART.sub(",", " ".join(" ".join(each).split())).replace(COLUMN, " ") for each in parts]
    return [re.sub(" +", " ", line.replace(IF, " if ").replace(ELSE, " else ")) for line in lines]


class _Reader:
    def __init__(self, source: str, known: Collection[str]) -> None:
        self.tokens = _TOKEN.findall(source)
        self.commands = set(self.tokens)
        self.stems = {stem for name in known for stem in (name, name.partition("_")[0])}
        self.at = self.depth = 0

    def until(self, closer: str) -> str:
        out: list[str] = []
        while (token := self.take()) != closer:
            if token in ("", "}", r"\end"):
                missing = f"'{closer}' is missing" if closer else f"'{token}' closes nothing"
                raise InputError(f"in the LaTeX, a {missing}. Check that braces and environments pair up.")
            text = "" if token == "_" else self.convert(token)
            # A subscript belongs to the name, even after a power or a prime.
            if token == "_" or (token in ("^", "'") and self.take_if("_")):
                while out and not out[-1].strip(f" {_BREAK}"):
                    out.pop()
                out[-1:] = ["".join(out[-1:]).rstrip(), self.subscript()]
            out.append(text)
        return "".join(out)

    def convert(self, token: str) -> str:
        if token in _PLAIN:
            return _PLAIN[token]
        if token[0] not in "\\{^":
            return token
        self.depth += 1
        if self.depth > 2 * MAX_NESTING:
            raise InputError(f"this is nested more than {MAX_NESTING} deep. Give an inner part a name of its own.")
        text = self.braces() if token == "{" else self.power() if token == "^" else self.command(token)
        self.depth -= 1
        return text

    def command(self, token: str) -> str:
        if token.startswith("\\\\"):
            return "\n"
        if not token[1:].strip():
            return " "
        if (letter := token[1:].removeprefix("var")) in GREEK:
            # \phi and \varphi are two names only where both appear.
            twin = [letter, GREEK[letter]] if letter == token[1:] or f"\\{letter}" not in self.commands else []
            return f" {next((name for name in (token[1:], *twin) if name in self.stems), token[1:])} "
        if token in _FRACTIONS:
            return self.fraction()
        if _SIZES.fullmatch(token):
            if self.take_if("."):
                return " "
            if token.endswith(("left", "right", "l", "r")) and (self.take_if("|") or self.take_if(r"\vert")):
                return " abs(" if token.endswith(("left", "l")) else ")"
            return ""
        if token in _FONTS:
            word = self.argument().replace("\n", " ")
            return " math.e " if word.strip() == "e" and token == r"\mathrm" and self.peek() == "^" else f" {word} "
        if token in (r"\bf", r"\cal") and not self.peek().removeprefix("\\").isalpha():
            return " "
        if token in (r"\bf", r"\cal"):  # These take no argument, so a word goes on after its first letter.
            return f" {in_font(self.argument(), token)}"
        if token in LATEX_FONTS:
            return " " + in_font(self.argument().replace("\n", " "), token) + " "
        if token in _ACCENTS:
            return f" {self.argument().strip()}_{_ACCENTS[token]} "
        if token in _UNSEEN:
            self.take_if("*")
            self.skip()
            return " "
        if token == r"\dot":
            return f" ˙ {self.argument()} "
        if token == r"\sqrt":
            degree = self.until("]") if self.take_if("[") else ""
            return f" {{{{{self.argument()}}}^{{1/{{{degree}}}}}}} " if degree else f" sqrt({self.argument()})"
        if token == r"\begin":
            return self.environment()
        near = suggest(token, [*_PLAIN, *_FRACTIONS, *LATEX_FONTS, *(f"\\{letter}" for letter in reversed(GREEK))])
        advice = f" {_ADVICE[token]}" if token in _ADVICE else near or " Write out what it stands for, or remove it."
        raise InputError(f"the LaTeX command {token} is not supported.{advice}")

    def argument(self) -> str:
        while (token := self.take()).isspace():
            pass
        if token in ("", "}", "_"):
            raise InputError(r"a LaTeX command lacks an argument. Give it one in braces, as in \frac{a}{b}.")
        return (self.until("}") if token == "{" else self.convert(token)).replace(_BREAK, " ")

    def braces(self) -> str:
        """Most group like parentheses, but converters also put them around names, signs and whole equations."""
        inside = self.until("}")
        is_stem = inside.strip().replace(".", "").isidentifier() and self.peek() in ("_", "^", "(", r"\left")
        if is_stem or "\n" in inside or _DEFINES.search(inside) or not re.search(r"\w", inside):
            return f" {inside} "
        return f"{{{inside}}}"

    def power(self) -> str:
        # TeX raises one character of x^ab or e^-t, which is seldom what was meant. The plain reader decides.
        ahead = "".join(self.tokens[self.at : self.at + 2])
        if re.fullmatch(r"[-+(].*|[0-9][0-9.]|[^\W\d]\w", ahead, re.S):
            return "^"
        exponent = self.argument()
        if exponent.strip() == "'":
            return "'"
        if exponent.strip() == "*":
            raise InputError("a raised star cannot be part of a name. Write a subscript, as in S_{star}.")
        if self.peek() == "_" and self.tokens[self.at - 1].startswith("\\"):
            raise InputError(r"a subscript after a raised letter may belong to either. Add braces, as in x^{\alpha_1}.")
        return f"^{{{exponent}}}"

    def subscript(self) -> str:
        ahead = "".join(self.tokens[self.at : self.at + 2])
        if re.fullmatch(r"[^\W_][a-z0-9]|[A-Z]{2}", ahead):
            return "_"  # k_12 is one name, and mu_hb is split later if it is not.
        label = re.sub(r"[\s{}]", "", self.argument()).replace(",", "_")
        label = signs_as_words(f"_{label}")[1:] if label[:1] in "-−+" else label
        if not re.fullmatch(r"\w+", label):
            raise InputError(
                f"the subscript '{label[:20]}' cannot be part of a name. "
                "For groups, write S[a] or E[j-1], with the members under [indices]."
            )
        return f"_{label} "

    def fraction(self) -> str:
        above, below = self.argument(), self.argument()
        if re.sub(r"[\s{}]", "", plain(below)) == "dt" and (top := re.match(r"[\s{]*d", plain(above))):
            return f" ˙ {above[top.end() :].lstrip(' }') if '{' in top[0] else above[top.end() :]} "
        return f"{FRACTION_START}{{{above}}}/{{{below}}}{FRACTION_END}"

    def environment(self) -> str:
        name = self.skip()
        if name != "cases" and "".join(self.tokens[self.at : self.at + 3]) in ("[t]", "[b]", "[c]"):
            self.at += 3
        if name.startswith(_WITH_COLUMNS):
            self.skip()
        body = self.until(r"\end")
        self.skip()
        if re.search("[<>]", body) and not _DEFINES.search(body) and re.search("cases|array|matrix", name):
            return piecewise(body.replace(_BREAK, " ").split("\n"))
        return f"\n{body}\n"

    def skip(self) -> str:
        """Passes an argument that is not mathematics, and gives it as it stands."""
        level = int(self.take_if("{"))
        start = self.at
        while level and (token := self.take()):
            level += (token == "{") - (token == "}")
        return "".join(self.tokens[start : self.at - 1])

    def take(self) -> str:
        self.at += 1
        return self.tokens[self.at - 1] if self.at <= len(self.tokens) else ""

    def peek(self) -> str:
        """The next token that is not a blank."""
        return next((token for token in self.tokens[self.at : self.at + 4] if not token.isspace()), "")

    def take_if(self, wanted: str) -> bool:
        if self.peek() != wanted:
            return False
        self.at = self.tokens.index(wanted, self.at) + 1
        return True
