"""What to say about text that cannot be read. Whatever follows "write" or "as in" must itself be a formula."""

from fracheat.solver.fields.formula.spellings import GREEK
from fracheat.solver.fields.formula.tree import FormulaError
from fracheat.solver.fields.formula.vocabulary import FUNCTIONS
from fracheat.solver.support.errors import Clue

DECIMAL_COMMA = "decimals with a point, as in 0.5"
PERCENT = "put a ; before a comment; otherwise write mod(a, b) for a remainder or 0.05 for 5%"

_REMEDIES = {
    typed: remedy
    for spellings, remedy in {
        ",": f"give one value only, and {DECIMAL_COMMA}",
        "½ ⅓ ¼ ¾": "type a fraction with a slash, as in 1/2",
        "°": "angles are in radians, as in 30*pi/180",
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


def unexpected(typed: str, position: int, remedy: str = "") -> FormulaError:
    remedy = remedy or _REMEDIES.get(typed, "")
    shown = f"'{typed[:40]}'" if "\\" in typed and typed.isprintable() else repr(typed[:40])
    message = f"unexpected {shown} at character {position}" + (f"; {remedy}" if remedy else "")
    if (name := GREEK.get(typed)) and not remedy:
        if name in FUNCTIONS:
            return FormulaError(f"{message}; spelt out, {taken_by_function(name)}", position)
        return missing_parameter(f"{message}; spelt out, it is {name}", name, position)
    return FormulaError(message, position)


def ambiguous(position: int, readings: str) -> FormulaError:
    return FormulaError(f"is ambiguous at character {position}: {readings}", position)


def missing_parameter(finding: str, name: str, position: int, advice: str = "") -> FormulaError:
    """Return the error for an undefined name. Its advice is for a file, so the clue for a form leaves that out."""
    advice = advice or f"if {name} stands for a number, add it under [parameters]"
    return FormulaError(f"{finding} ({advice})", position, Clue(brief=finding, unknown=name))


def taken_by_function(name: str) -> str:
    return f"{name} is the name of a function, so a parameter needs another, such as {name}_0"
