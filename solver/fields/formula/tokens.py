"""Cut a formula into tokens, taking in the spellings that people type or paste."""

import re
from collections.abc import Collection
from typing import NamedTuple

from fracheat.solver.fields.formula import spellings
from fracheat.solver.fields.formula.hints import PERCENT, ambiguous, unexpected
from fracheat.solver.fields.formula.lowering import UNRESERVED, is_function
from fracheat.solver.fields.formula.tree import FormulaError
from fracheat.solver.fields.formula.units import quantity_places
from fracheat.solver.fields.formula.vocabulary import ALIASES, CONSTANTS

_LIBRARY = "|".join(map(re.escape, spellings.LIBRARIES))
# Repeats are possessive, and a comment that is left open takes the rest, so no stretch is scanned again and again.
# But no group is repeated possessively: before Python 3.11.5, such a group keeps what its failed last try has read.
_TOKEN = re.compile(
    r"(?P<space>[\s\u200b\ufeff]++|(?:\.\.\.|\\)[ \t\r]*+\n|\\ )"
    r"|(?P<comment>\(\*(?s:.*?)(?:\*\)|\Z)|#(?![^ A-Za-z]).*+)"
    r"|(?P<number>(?P<digits>[0-9]++(?:_[0-9]++)*(?:\{,\}[0-9]++|\.(?!\.\.)[0-9]*+)?|\.[0-9]++)(?:`[0-9.]*+)?"
    r"(?:(?P<mark>[eEdD]|\*\^)(?P<power>[-+]?[0-9]++))?)"
    r"|(?P<cast>\.astype\(\s*+(?:np\.|numpy\.)?(?:float(?:64)?|double)\s*+\))"
    r"|(?P<truncation>\.astype\(\s*+int\s*+\))"
    rf"|(?:(?P<library>{_LIBRARY})\.)?(?P<name>[A-Za-z][A-Za-z0-9]*+|[α-ωΓ√∞])"
    r"|(?P<superscript>⁻?[⁰¹²³⁴⁵⁶⁷⁸⁹]++)"
    r"|(?P<indicator>\\math(?:bf|bb|bbm|ds) *+(?:\{1\}|1|\{I\})|𝟙)"
    r"|(?P<cases>\\begin\{d?cases\}|\\left\\\{\s*+\\begin\{array\}\{[lcr]++\})"
    r"|(?P<endcases>\\end\{(?:d?cases|array)\})"
    r"|(?P<display>\\(?:begin|end)\{equation\*?\})"
    r"|\\(?:mathrm|operatorname|text|textrm|mbox|mathit) *+\{(?P<upright>[A-Za-z0-9 ]*+)\}"
    r"|(?P<command>\\\[[A-Z][A-Za-z]++\]|\\(?:left|right|[bB]igg?[lr])\||\\(?:left|right)\.|\\[A-Za-z]++|\\.|\$\$?)"
    r"|(?P<symbol>\*\*|//|&&|\.[*/^]|[<>=!~:]=|[-+*/^()\[\]{}|,<>=!~&%@:;._≤≥⩽⩾≠∧∨¬∈⌊⌋⌈⌉₊])"
)
_SUBSCRIPT = re.compile(r"(?:_[A-Za-z0-9]++|_\{[A-Za-z0-9]++\}){0,8}")
_SQUARE_BRACKET = re.compile(r"\s*+\[")
_OPENING = re.compile(r"\s*+(?:\\[,!]\s*+)?(?:\{?\\left\s*+)?[(\[]")
_LONGEST_ABBREVIATION = 3  # letters, as in jv, k0 and i0e
_REMARK = re.compile(r"%++ *+([A-Za-z]*+).*+")
_ESCAPES = dict(zip("\a\b\f\n\r\t\v", "abfnrtv", strict=True))
_ESCAPED = re.compile(r"([\a\b\f\n\r\t\v])([A-Za-z]++)")
_TAKE_SUBSCRIPTS = ("E", "log", "chi")


class Token(NamedTuple):
    kind: str  # "number", "name", "function", "end", a keyword, or the symbol itself
    text: str  # in our own spelling
    position: int  # of its first character, counted from 1
    last: int  # and of its last
    dialect: str = ""  # "latex", "matlab", "mathematica" or a Python library, if only they write it so


def tokenise(text: str, variables: Collection[str] = ()) -> list[Token]:
    _check_backslashes(text, variables)
    quantities, text = quantity_places(text, variables), text.translate(spellings.LOOKALIKES)
    tokens: list[Token] = []
    start, is_matlab = 0, False
    while start < len(text):
        if name := quantities.get(start):
            tokens.append(Token("name", name, start + 1, start := start + len(name)))
            continue
        match = _TOKEN.match(text, start)
        if match is None:
            raise unexpected(text[start], start + 1)
        token = _token(match, variables)
        is_matlab |= token.dialect == "matlab"
        if token.kind == "%":
            token = _percent(text, token, is_matlab, tokens, variables)
        if token.kind == "superscript":
            tokens += [token._replace(kind="^", text="^"), token._replace(kind="number")]
        elif token.kind != "space":
            tokens.append(token)
        start = token.last
    if any(token.dialect == "latex" for token in tokens):
        tokens = _without_gaps(tokens)
        # A ~ is a space there, unless it could negate a bracket.
        tokens = [token for token in tokens if token.kind != "~" or text.startswith("(", token.last)]
        tokens = [part for token in tokens for part in _letters(token, variables)]
    return [*tokens, Token("end", "", len(text) + 1, len(text) + 1)]


def _token(match: re.Match[str], variables: Collection[str]) -> Token:
    kind = str(match.lastgroup)
    word, text = match[kind], match.string
    token = Token(kind, word, match.start() + 1, match.end())
    match kind:
        case "number":
            return _number(match, token, variables)
        case "name" if word in spellings.KEYWORDS and word not in variables:
            return token._replace(kind=spellings.KEYWORDS[word])
        case "name":
            return _name(text, token._replace(dialect=spellings.LIBRARIES.get(match["library"], "")), variables)
        case "upright" if word.strip() == "s":
            raise ambiguous(token.position, "units are not read; for the order, write s")
        case "upright":
            token = token._replace(kind=spellings.PROSE.get(word.strip(), "name"), text=word.strip(), dialect="latex")
            return _name(text, token, variables) if token.kind == "name" else token
        case "command":
            token = token._replace(dialect="mathematica" if word[1:2] == "[" and word[2:] else "latex")
            if word in spellings.COMMANDS:
                return token._replace(kind=spellings.COMMANDS[word])
            if word in spellings.NAMED or (word != r"\not" and is_function(ALIASES.get(word[1:], word[1:]))):
                return _name(text, token._replace(text=spellings.NAMED.get(word, word[1:])), variables)
            raise unexpected(word, token.position)
        case "symbol":
            is_latex = word in ("^", "_") and text.startswith("{", token.last)
            dialect = "matlab" if word in spellings.MATLAB_SYMBOLS else "latex" if is_latex else ""
            return token._replace(kind=spellings.SYMBOLS.get(word, word), dialect=dialect)
        case "superscript":
            return token._replace(text=word.translate(spellings.SUPERSCRIPTS))
        case "comment":
            if not word[2:].endswith("*)") if word[0] == "(" else "&" in word:  # # is a variable in Mathematica
                raise unexpected(word[:2].strip() if word[0] == "(" else "#", token.position)
            return token._replace(kind="space")
        case "indicator" | "cases" | "endcases" | "display":
            return token._replace(kind="$" if kind == "display" else kind, dialect="latex")
    return token


def _number(match: re.Match[str], token: Token, variables: Collection[str]) -> Token:
    digits, mark, power = match["digits"], match["mark"], match["power"]
    if re.fullmatch(r"[1-9][0-9]{0,2}\{,\}[0-9]{3}", digits):
        raise ambiguous(token.position, f"write {digits.replace('{,}', '')} or {digits.replace('{,}', '.')}")
    if mark in ("d", "D") and (
        mark in variables or mark + power in variables or (mark == "D" and "." not in digits)
    ):  # 2D0 is a product, and 2.0D0 is Fortran
        token, mark = token._replace(last=match.start("mark")), None
    text = digits.replace("_", "").replace("{,}", ".") + (f"e{power}" if mark else "")
    return token._replace(text=text, dialect="mathematica" if mark == "*^" else "")


def _name(text: str, token: Token, variables: Collection[str]) -> Token:
    word = spellings.GREEK.get(token.text, token.text)
    suffix = _SUBSCRIPT.match(text, token.last)
    assert suffix
    whole = word + suffix[0].replace("{", "").replace("}", "")
    if whole.replace("_", "") in variables and whole not in variables:
        whole = whole.replace("_", "")
    is_greek = token.text in spellings.GREEK  # γ is not the gamma function
    if whole in variables or word not in _TAKE_SUBSCRIPTS:
        word, token = whole, token._replace(last=suffix.end())
    if _OPENING.match(text, token.last) and _is_unreserved_function(word, token.dialect, variables):
        is_mathematica = word[0].isupper() and not token.dialect and _SQUARE_BRACKET.match(text, token.last)
        dialect = "mathematica" if is_mathematica else token.dialect
        return token._replace(kind="function", text=word.lower(), dialect=dialect)
    if word in variables:
        return token._replace(kind="name", text=word)
    is_defined = token.position == 1 and "=" in text  # as in φ(x) = …
    is_known = word in ("alpha", "pi") or (word == "chi" and text.startswith("_", token.last))
    if text[token.position - 1] in spellings.GREEK and not (is_known or is_defined):
        raise unexpected(text[token.position - 1], token.position)  # it may come from a wrong code page
    if word in spellings.INFINITIES:
        return token._replace(kind="number", text="inf")

    if text.startswith(" E^", token.position - 2):  # as in 1/2 E^x
        return token._replace(kind="name", dialect="mathematica")

    # Single letters keep their case: X and T are the box and the final time, not x and t.
    is_mathematica = word[0].isupper() and not token.dialect and _SQUARE_BRACKET.match(text, token.last)
    dialect = "mathematica" if is_mathematica else token.dialect
    standard = word.lower() if is_mathematica or len(word) > 1 else word
    standard = ALIASES.get(standard, standard)
    if is_function(standard, dialect) and not is_greek:
        return token._replace(kind="function", text=standard, dialect=dialect)
    return token._replace(kind="name", text=standard if standard in ("pi", "alpha") else word)


def _is_unreserved_function(word: str, dialect: str, variables: Collection[str]) -> bool:
    """Return whether this word before a bracket calls a function of `UNRESERVED`, rather than being a factor."""
    if word.lower() not in UNRESERVED:
        return False
    if dialect in spellings.LIBRARIES.values():
        return True
    if len(word) > _LONGEST_ABBREVIATION:
        return word not in variables
    # K0(1 - x) is more often a product, and so is k0(1 - x) beside a parameter K0 or k_0.
    return word.islower() and word not in (name.lower().replace("_", "") for name in variables)


def _percent(text: str, token: Token, is_matlab: bool, before: list[Token], variables: Collection[str]) -> Token:
    """Return the token for a % sign, which is a remainder in Python and starts a comment in MATLAB."""
    has_ended = bool(before) and before[-1].kind == ";"
    if not (has_ended or is_matlab):
        return token
    remark = _REMARK.match(text, token.position - 1)
    assert remark
    word = remark[1]
    if has_ended or (word and word not in (*variables, *CONSTANTS) and not is_function(word)):
        return token._replace(kind="space", last=remark.end())
    raise ambiguous(token.position, PERCENT)


def _without_gaps(tokens: list[Token]) -> list[Token]:
    """Return the tokens without LaTeX's wide gaps. Refuse a gap that may set a condition or a label apart."""
    kinds, depth = ["$", *(token.kind for token in tokens), "$"], 0
    for before, token, after in zip(kinds, tokens, kinds[2:], strict=False):
        depth += (token.kind == "cases") - (token.kind == "endcases")
        if token.kind == "gap" and not depth and before not in ("$", "gap", *"+-*/=") and after not in ("$", *"+*/="):
            raise ambiguous(
                token.position, "leave out what follows the gap, or multiply by it, as in (1 - x^2)*(|x| < 1)"
            )
    return [token for token in tokens if token.kind != "gap"]


def _letters(token: Token, variables: Collection[str]) -> list[Token]:
    """Return a token for each letter if the name is a run of variables, since in LaTeX xt is a product."""
    is_word = token.kind == "name" or (token.kind == "function" and token.text in UNRESERVED)
    is_run = is_word and token.text not in variables and token.last - token.position + 1 == len(token.text)
    if not is_run or not all(letter in variables or letter == "e" for letter in token.text):
        return [token]
    return [Token("name", letter, place, place) for place, letter in enumerate(token.text, token.position)]


def _check_backslashes(text: str, variables: Collection[str]) -> None:
    """Refuse a command that lost its backslash: in a string of TOML or Python, \\frac is a form feed and "rac"."""
    for match in _ESCAPED.finditer(text):
        word = _ESCAPES[match[1]] + match[2]
        is_command = f"\\{word}" in spellings.COMMANDS or f"\\{word}" in spellings.NAMED or is_function(word)
        is_name = match[2] in (*variables, *CONSTANTS) or is_function(match[2])
        if (is_command or word in ("begin", "text")) and (not is_name or text.startswith(" \ne ", match.start() - 1)):
            raise FormulaError(
                f"\\{word} has lost its backslash at character {match.start() + 1};"
                " put LaTeX between single quotes in TOML, and in a raw string in Python"
            )
