"""What to say about text that cannot be read. Whatever follows "write" or "as in" must itself be a formula."""

import difflib
from collections.abc import Collection

from fracheat.solver.fields.formula.spellings import GREEK
from fracheat.solver.fields.formula.tree import FormulaError
from fracheat.solver.fields.formula.vocabulary import CONSTANTS, FUNCTIONS

DECIMAL_COMMA = "decimals with a point, as in 0.5"
AS_PARAMETER = " (if it stands for a number, add it under [parameters])"
PERCENT = "put a ; before a comment; otherwise write mod(a, b) for a remainder or 0.05 for 5%"

_REMEDIES = {
    typed: remedy
    for spellings, remedy in {
        ",": f"give {DECIMAL_COMMA}",
        "= :=": "give the right-hand side only, or compare as in x == 1",
        "%": PERCENT,
        "; $": "give one formula only",
        "' ’": "transposes, derivatives and quotation marks are not read",
        '" “ `': "leave out the quotation marks",
        "? :": "for a choice, write where(x > 0, a, b)",
        "#": "name the variable, as in exp(-x^2)",
        "@": "write sin(x) or @(x) sin(x)",
        ".": "write x*t for a product or 0.5 for a decimal",
        "_": "write max(x, 0) for a positive part or max(-x, 0) for a negative one",
        "&": "join conditions as in (x > 0) and (x < 1)",
        "\\\\": r"a command has one backslash, as in \frac{1}{2}",
        r"\| \Vert \lVert ‖": "write abs(x) or sqrt(x^2 + y^2)",
        r"\pm \mp ±": "choose one sign",
        r"\over": r"write \frac{a}{b}",
        r"\bmod \pmod \mod": "write mod(a, b)",
        r"\sum \prod \int \partial \nabla \lim": "give its result as a formula",
    }.items()
    for typed in spellings.split()
}
_UNAVAILABLE = {
    "y": "y needs a problem in 2 or 3 dimensions",
    "z": "z needs a problem in 3 dimensions",
    "t": "this field cannot depend on t",
    "u": "only the diffusivity, the source and a flux may depend on u",
    "s": "s has no value here; it comes from the first operator term that has one",
}
_INSTEAD = {
    name: remedy
    for names, remedy in {
        "H theta Theta step": "for a step, write heaviside(x)",
        "delta dirac DiracDelta": "for a point mass, write exp(-(x/0.1)^2)/(0.1*sqrt(pi))",
        "rect rectangularPulse rectpuls": "write abs(x) < 0.5",
        "i j I": "values must be real",
        "gamma": "for the gamma function, write gamma(x)",
        "lg": "write log10(x) or log2(x)",
        "norm Norm": "write abs(x) or sqrt(x^2 + y^2)",
        "None": "for a bound on one side, write max(x, 0) or min(x, 1)",
        "select": "write where(x > 0, a, b)",
    }.items()
    for name in names.split()
}


class UnknownName(FormulaError):
    def __init__(self, message: str, name: str) -> None:
        super().__init__(message)
        self.name = name


def unexpected(typed: str, position: int, remedy: str = "") -> FormulaError:
    remedy = remedy or _REMEDIES.get(typed, "")
    shown = f"'{typed[:40]}'" if "\\" in typed and typed.isprintable() else repr(typed[:40])
    message = f"unexpected {shown} at character {position}" + (f"; {remedy}" if remedy else "")
    if (name := GREEK.get(typed)) and not remedy:
        return UnknownName(f"{message}; spelt out, it is {name}{AS_PARAMETER}", name)
    return FormulaError(message)


def ambiguous(position: int, readings: str) -> FormulaError:
    return FormulaError(f"is ambiguous at character {position}: {readings}")


def unknown(name: str, position: int, variables: Collection[str]) -> FormulaError:
    name = name[:40]
    if not variables:
        return FormulaError(f"must be a number, and {name!r} is not one")
    if name in _UNAVAILABLE:
        return FormulaError(_UNAVAILABLE[name])
    near = difflib.get_close_matches(name.lower(), [*variables, *CONSTANTS, *FUNCTIONS], n=1)
    if len(name) > 1 and all(letter in variables for letter in name):
        near = ["*".join(name)]
    hint = f"did you mean {near[0]}?" if near else f"the variables here are {', '.join(variables)}"
    start = f"unknown name {name!r} at character {position}"
    if name in ("r", "x", "alpha", *FUNCTIONS):  # no parameter may be called so
        return FormulaError(f"{start}; {_INSTEAD.get(name, hint)}")
    advice = f"{AS_PARAMETER}; {_INSTEAD[name]}" if name in _INSTEAD else f"; {hint}{AS_PARAMETER}"
    return UnknownName(start + advice, name)
