"""What to say about a name that nobody has defined, and whether a parameter of that name would mend the formula."""

import difflib
import re
from collections.abc import Collection

from fracheat.solver.fields.formula.hints import missing_parameter, taken_by_function
from fracheat.solver.fields.formula.spellings import GREEK
from fracheat.solver.fields.formula.tree import FormulaError
from fracheat.solver.fields.formula.vocabulary import CONSTANTS, FUNCTIONS, RESERVED

# Keys of a problem that read like names in a formula. A parameter of that name would be a second, unrelated number.
KEYS_AS_NAMES = {"T": ("T", "the final time"), "X": ("X", "the half-width"), "D": ("diffusivity", "the diffusivity")}

_UNAVAILABLE = {
    "y": "y needs a problem in 2 or 3 dimensions",
    "z": "z needs a problem in 3 dimensions",
    "t": "this field cannot depend on t",
    "u": "only the diffusivity, the source and a flux may depend on u",
    "s": "s has no value here; it comes from the first operator term that has one",
    "alpha": "this field cannot depend on alpha; give its value",
}
_INSTEAD = {
    name: remedy
    for names, remedy in {
        "H theta Theta step": "for a step, write heaviside(x)",
        "delta dirac DiracDelta": "for a point mass, write exp(-(x/0.1)^2)/(0.1*sqrt(pi))",
        "rect rectangularPulse rectpuls": "write abs(x) < 0.5",
        "i j I": "values must be real",
        "lg": "write log10(x) or log2(x)",
        "norm Norm": "write abs(x) or sqrt(x^2 + y^2)",
        "None": "for a bound on one side, write max(x, 0) or min(x, 1)",
        "bessel Bessel": "write besselj(0, x) or bessely(0, x) or besseli(0, x) or besselk(0, x)",
        "mittag_leffler MittagLeffler": "the variable comes last; write ml(0.5, -x) or ml(0.5, 2, -x)",
        "select": "write where(x > 0, a, b)",
    }.items()
    for name in names.split()
}
_NO_NUMBERS = ("None", "none", "nan", "NaN", "NA", "null", "auto")
_LONGEST_NAME = 40
_CLOSE = 0.75  # difflib's ratio at which two names of four letters differ in one
_BESSEL = re.compile(r"([JYIK])_?([0-9]|n|nu)")
_BRACKET = re.compile(r"\s*+\(")
_PLAIN_ARGUMENTS = re.compile(r"\s*+\(\s*+(?:[xyztu]?\s*+\)|[\w.]{1,20}\s*+,)")


def unknown(name: str, position: int, variables: Collection[str], rest: str) -> FormulaError:
    """Return the error for this unknown name. `rest` is the text after it."""
    name = name[:_LONGEST_NAME]
    if "x" not in variables:
        return _in_a_number(name, position, variables)
    if name in _UNAVAILABLE:
        return FormulaError(_UNAVAILABLE[name], position)
    start = f"unknown name {name!r} at character {position}"
    if advice := _other_than_a_parameter(name, variables, rest):
        return FormulaError(f"{start}; {advice}", position)
    if name in KEYS_AS_NAMES:
        return _key_as_name(start + " (did you mean x?)" * (name == "X"), name, position)
    hint = _hint(name, variables) or _as_bessel(name, rest) or _as_call(name)
    return missing_parameter(f"{start}; {hint}" if hint else start, name, position)


def _in_a_number(name: str, position: int, parameters: Collection[str]) -> FormulaError:
    finding = f"must be a number, and {name!r} is not one"
    if name in ("x", *_UNAVAILABLE):
        advice = "; give its value" * (name in ("alpha", "s"))
        return FormulaError(f"must be a number, so it cannot depend on {name}{advice}", position)
    if name in (*_NO_NUMBERS, *RESERVED):
        return FormulaError(finding, position)
    if name in KEYS_AS_NAMES:
        return _key_as_name(finding, name, position)
    near = _near(name, [*parameters, *CONSTANTS])
    return missing_parameter(f"{finding}; did you mean {near}?" if near else finding, name, position)


def _key_as_name(start: str, name: str, position: int) -> FormulaError:
    key, meaning = KEYS_AS_NAMES[name]
    finding = f"{start}; formulas know {meaning} only if it is a parameter"
    return missing_parameter(finding, name, position, f'give {name} under [parameters], and set {key} = "{name}"')


def _other_than_a_parameter(name: str, variables: Collection[str], rest: str) -> str:
    """Return advice if a parameter of this name would give the formula an unintended meaning, or an empty text."""
    if name in RESERVED:
        return f"{taken_by_function(name)}; for the function, write {name}(x)"
    if name in _NO_NUMBERS:
        return _INSTEAD.get(name, "give a number or a formula")
    if len(name) > 1 and all(letter in "xyztu" and letter in variables for letter in name):
        return f"did you mean {'*'.join(name)}?"
    if name[-1] in "xyztu" and name[:-1] in (*RESERVED, "pi"):
        return f"did you mean {f'pi*{name[-1]}' if name[:-1] == 'pi' else f'{name[:-1]}({name[-1]})'}?"
    is_word = len(name) > 2 and name.isalpha() and name not in GREEK.values()
    if not _BRACKET.match(rest) or not (is_word or name in _INSTEAD or _PLAIN_ARGUMENTS.match(rest)):
        return ""
    if name in _INSTEAD:
        return _INSTEAD[name]
    callable_names = [*FUNCTIONS, *(own[:-1] for own in variables if own.endswith("("))]
    near = difflib.get_close_matches(name.lower(), callable_names, n=1) if is_word else []
    if near and abs(len(near[0]) - len(name)) <= 1:
        return f"did you mean {near[0]}?"
    if bessel := _as_bessel(name, rest):
        return f"if it is a factor, put * after it; {bessel}"
    return f"no function is called so. If {name} is a factor, put * after it"


def _as_bessel(name: str, rest: str) -> str:
    """Return advice if the name is printed like a Bessel function, as in J_0(x), or else an empty text."""
    match = _BRACKET.match(rest) and _BESSEL.fullmatch(name)
    order = match[2] if match and match[2].isdigit() else 0
    return f"for Bessel's function, write bessel{match[1].lower()}({order}, x)" if match else ""


def _as_call(name: str) -> str:
    return f"the function {name} needs its arguments in brackets" if name in FUNCTIONS else ""


def _hint(name: str, variables: Collection[str]) -> str:
    if name == "r":
        return f"the distance from 0 is {'sqrt(x^2 + y^2)' if 'y' in variables else 'abs(x)'}"
    if near := _near(name, [*(own.removesuffix("(") for own in variables), *CONSTANTS]):
        return f"did you mean {near}?"
    if name in ("i", "j", "I"):
        return _INSTEAD[name]
    factor, last = name[:-1], name[-1]
    is_product = last in "xyztu" and last in variables and (len(factor) == 1 or factor in variables)
    return f"a product is {factor}*{last}" if is_product and name not in GREEK.values() else ""


def _near(name: str, names: Collection[str]) -> str:
    """Return the name that differs only in case, or in one letter of several; or else an empty text."""
    same = [other for other in names if other.lower() == name.lower()]
    return next(iter(same or difflib.get_close_matches(name, names, n=1, cutoff=_CLOSE)), "")
