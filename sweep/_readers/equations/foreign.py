"""Names the languages and the kinds of equation that are not read, once their text has been refused."""

import re

_AS_RATES = "which is not read. Keep its rates, as dS/dt = ..., and move the values to [parameters] and [initial]."
_KINDS = {
    f"Berkeley Madonna, {_AS_RATES}": [r"^\s*+(?:METHOD (?:RK|Euler|Auto|Stiff)|STARTTIME\b|STOPTIME\b|INIT )"],
    f"XPP, {_AS_RATES}": [r"^\s*+(?:(?:par|param|init|aux|number) +\w+ *=|@ *\w+ *=|done\s*$)"],
    f"Stan, {_AS_RATES}": [r"\b(?:functions|parameters) *\{", r"^\s*+(?:real|vector|array)\b[\[\], \w]* \w+ *[=;(]"],
    "Antimony, which is not read. Export it as SBML for [model] file, or write each reaction as S -> I: rate.": [
        r"^\s*+(?:model +\*?\w+|(?:\w++ *: *)?[\w $+]*+[-=]>[\w $+]*+;)"
    ],
    f"a modelling macro of Julia, {_AS_RATES}": [r"@(?:ode_def|reaction_network|variables|mtkmodel)\b"],
    "an equation with noise, and only deterministic ones are solved. Keep the drift, and vary its parameters under "
    "[samples].": [r"\bdt\b(?! *=|\}).{0,200}[ *)]d ?[WB](?:\b|_)(?! *[/=])", r"SDEProblem|[Ww]iener"],
    "an equation with a delay, and delays are not supported. Replace the delay with a chain of stages.": [
        r"\b(?:lagvalue|dede|dde23|ddeint|DDEProblem|ylag)\b|\bh\(p, *t|\bZ\([:\d], *\d\)"
    ],
    "an equation of fractional order, and only first derivatives are solved. For order 1, write dS/dt = ... For "
    "memory in a stage, use a chain of stages.": [
        r"\b[Dd](?:_\{?\w+\}?)? *\^ *\{? *(?:\\alpha|α|\\nu|q)",
        r"\^\{?(?:C|CF|ABC)\}?[_{}0 ]*D|Dᵅ|Caputo",
    ],
}


def explained(message: str, text: str) -> str:
    """The message about `text`, after what kind of text it is, if that is the cause."""
    if not message.startswith(("equation ", "[model] equations")):
        return message
    code = "\n".join(filter(str.strip, re.sub("#.*", "", text[:100_000]).split("\n")))
    kind = next((kind for kind, marks in _KINDS.items() if re.search("|".join(marks), code, re.M)), None)
    return f"[model] equations: this looks like {kind}\n{message}" if kind else message
