"""Cut a formula into tokens, taking in the spellings that people type or paste."""

import re
from typing import NamedTuple

from fracheat.solver.formula.tree import FormulaError
from fracheat.solver.formula.vocabulary import ALIASES, FUNCTIONS

_LOOKALIKES = str.maketrans("−–×·⋅∗÷", "--****/")
_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-")
_SPELLINGS = {"**": "^", "≤": "<=", "≥": ">=", "≠": "!="}
_REMEDIES = {
    "=": "write the right-hand side only, or == to compare",
    "&": "multiply conditions: (x > 0)*(x < 1)",
    "%": "write mod(a, b)",
    "\\": "write plain text such as exp(-x^2), not LaTeX",
    **dict.fromkeys("[]{}", "use round brackets"),
}
_TOKEN = re.compile(
    r"(?P<space>[\s\u200b\ufeff]+)"
    r"|(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    r"|(?:(?:np|numpy|math)\.)?(?P<name>[A-Za-z_][A-Za-z_0-9]*|[παΓ√])"
    r"|(?P<superscript>⁻?[⁰¹²³⁴⁵⁶⁷⁸⁹]+)"
    r"|(?P<symbol>\*\*|[<>=!]=|[-+*/^()|,<>≤≥≠])"
)


class Token(NamedTuple):
    kind: str  # "number", "name", "end", or the symbol itself
    text: str
    position: int  # counted from 1


def tokenise(text: str) -> list[Token]:
    text = text.translate(_LOOKALIKES)
    tokens = []
    start = 0
    while start < len(text):
        match = _TOKEN.match(text, start)
        if match is None:
            remedy = _REMEDIES.get(text[start])
            raise FormulaError(
                f"unexpected {text[start]!r} at character {start + 1}" + (f"; {remedy}" if remedy else "")
            )
        kind = str(match.lastgroup)
        word = match[kind]
        if kind == "superscript":
            tokens += [Token("^", "^", start + 1), Token("number", word.translate(_SUPERSCRIPTS), start + 1)]
        elif kind == "symbol":
            tokens.append(Token(_SPELLINGS.get(word, word), word, start + 1))
        elif kind != "space":
            tokens.append(Token(kind, _standard_name(word) if kind == "name" else word, start + 1))
        start = match.end()
    return [*tokens, Token("end", "", len(text) + 1)]


def _standard_name(word: str) -> str:
    # Single letters keep their case: X and T are the box and the final time, not x and t.
    lower = word.lower()
    if len(word) > 1 and (lower in FUNCTIONS or lower in ALIASES or lower in ("pi", "alpha")):
        word = lower
    return ALIASES.get(word, word)
