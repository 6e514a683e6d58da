"""The names that a formula uses and nobody has defined."""

from collections.abc import Collection

from fracheat.solver.fields.formula.parser import parse
from fracheat.solver.fields.formula.tree import FormulaError


def unknown_names(text: str, variables: Collection[str], most: int) -> list[str]:
    """Return at most so many, in the order of their appearance, as far as the text can be read."""
    names: list[str] = []
    while len(names) < most:
        try:
            parse(text, [*variables, *names])
        except FormulaError as error:
            if error.clue.unknown not in ("", *variables, *names):
                names.append(error.clue.unknown)
                continue
        break
    return names
