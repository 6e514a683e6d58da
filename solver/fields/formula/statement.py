"""Find the formula in a pasted statement, such as $u_0(x) = …$, f = @(x) …; or lambda x: …"""

from collections.abc import Collection
from itertools import takewhile

from fracheat.solver.fields.formula.hints import unexpected
from fracheat.solver.fields.formula.lowering import UNRESERVED
from fracheat.solver.fields.formula.tokens import Token
from fracheat.solver.fields.formula.tree import FormulaError
from fracheat.solver.fields.formula.vocabulary import CONSTANTS

_COORDINATES = ("x", "y", "z", "r", "t", "u")
_EQUATIONS = ("u", "u_t", "ut", "dudt", "u_x", "u_xx", *CONSTANTS)  # these on the left define no new name


def body(tokens: list[Token], variables: Collection[str]) -> list[Token]:
    """Return the tokens of the formula itself, followed by the end token."""
    closers = (";", "$", ".", ",") if any(token.dialect == "latex" for token in tokens) else (";",)
    start, stop = 0, len(tokens) - 1
    while tokens[start].kind == "$":
        start += 1
    while stop > start and tokens[stop - 1].kind in closers:
        stop -= 1
    rest = [*tokens[start:stop], tokens[-1]]
    if not variables:
        return rest
    rest, declared = _after_assignment(rest, variables)
    rest, arguments = _after_arguments(rest)
    for names in (declared, arguments):
        _check_arguments(names, rest, variables)
    for token in takewhile(lambda token: token.kind not in ("cases", "_"), rest):  # within these, = compares
        if token.kind == "=":
            raise unexpected("=", token.position)
    return rest[1:] if rest[0].text == "return" else rest


def _after_assignment(tokens: list[Token], variables: Collection[str]) -> tuple[list[Token], list[Token]]:
    """Return the tokens after a head such as u0 =, u(x, 0) =, f[x_] := or def f(x):, and the head's arguments."""
    start = int(tokens[0].text == "def")
    name, kinds = tokens[start], [token.kind for token in tokens]
    sign = ":" if start else "="
    if (name.kind != "name" and name.text not in UNRESERVED) or sign not in kinds:
        return tokens, []
    stop = kinds.index(sign)
    between = tokens[start + 1 : stop]
    if not between:
        is_pasted = name.text == "u" and any(token.dialect for token in tokens)
        is_definition = name.text not in variables and (is_pasted or name.text not in _EQUATIONS)
    else:
        is_bracketed = between[0].kind + between[-1].kind in ("()", "[]")
        between = between[1:-1]
        if [token.text for token in between[-2:]] == [",", "0"]:
            between = between[:-2]
        is_definition = is_bracketed and _is_list(between) and (name.text == "u" or name.text not in _EQUATIONS)
        is_definition &= name.text == "u" or name.text not in variables
    return (tokens[stop + 1 :], between) if is_definition else (tokens, [])


def _after_arguments(tokens: list[Token]) -> tuple[list[Token], list[Token]]:
    """Return the tokens after a head such as @(x, t) or lambda x, t:, and the head's arguments."""
    kinds = [token.kind for token in tokens]
    start, closing = (2, ")") if kinds[:2] == ["@", "("] else (1, ":") if tokens[0].text == "lambda" else (0, "")
    if closing in kinds and _is_list(arguments := tokens[start : kinds.index(closing)]):
        return tokens[kinds.index(closing) + 1 :], arguments
    return tokens, []


def _is_list(tokens: list[Token]) -> bool:
    return all(token.kind in ("name", ",", "_", "~") for token in tokens)


def _check_arguments(arguments: list[Token], formula: list[Token], variables: Collection[str]) -> None:
    """Refuse an argument whose name has another meaning: in @(s) s.^2, it would be taken for the order s."""
    used = {token.text for token in formula}
    # Where there is a t, an r is a parameter. It is a coordinate only in a Lévy density.
    coordinates = [name for name in _COORDINATES if name != "r" or "t" not in variables]
    after_coordinate = False
    for token in arguments:
        after_coordinate |= token.text in coordinates
        if token.kind == "name" and token.text in used and not (token.text in variables and after_coordinate):
            own = ", ".join(name for name in variables if name in coordinates)
            raise FormulaError(f"the argument {token.text[:40]!r} at character {token.position} must be one of {own}")
