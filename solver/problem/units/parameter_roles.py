"""The names in a formula that must have the unit of its whole value, or that of a variable."""

from fracheat.solver.fields.formula.tree import Call, Name, Node

_VARIABLES = ("x", "y", "z", "t", "u")
_COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
_SAME_UNIT = ("+", "-", "neg", "abs", "min", "max")
_PURE = ("exp", "erf", "erfc", "sin", "cos", "tanh", *_COMPARISONS)


def parameter_roles(node: Node, whole: str) -> dict[str, str]:
    """Return `whole`, or a variable, for each such name: D0 in D0*exp(-E/R), and x for depth in x < depth."""
    if not isinstance(node, Call):
        return {node.name: whole} if isinstance(node, Name) and whole else {}
    parts, roles = node.arguments, [""] * len(node.arguments)
    variable = next((part.name for part in parts if isinstance(part, Name) and part.name in _VARIABLES), "")
    if node.function in _SAME_UNIT or node.function in _COMPARISONS:
        roles = [variable or whole * (node.function in _SAME_UNIT)] * len(parts)
    elif node.function == "where":
        roles = ["", whole, whole]
    elif node.function == "*":
        roles = [whole * (isinstance(other, Call) and other.function in _PURE) for other in parts[::-1]]
    elif node.function in ("u", "flux"):
        roles = ["x"] * len(parts)
    found: dict[str, str] = {}
    for part, role in zip(parts, roles, strict=True):
        found = parameter_roles(part, role) | found
    return found
