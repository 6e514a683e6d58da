"""A field taken apart, so that each piece can be searched by itself."""

import copy
from collections.abc import Iterator

from fracheat.solver.fields.field import Field
from fracheat.solver.fields.formula import Formula
from fracheat.solver.fields.formula.tree import Call, Node, Number, names_in
from fracheat.solver.fields.formula.vocabulary import COMPARISONS

_SUMS = ("+", "-", "neg")


def parts_of(field: Field) -> Iterator[Field]:
    """The summands and the conditions within a formula that may have features of their own."""
    if field.formula is not None:
        for node in dict.fromkeys(_parts(field.formula.tree, is_part=False)):
            if node is not field.formula.tree and names_in(node) & field.depends_on and not _is_polynomial(node):
                yield _with_tree(field, node)


def with_part_held(field: Field, part: Field, value: float) -> Field:
    assert field.formula is not None and part.formula is not None
    held = part.formula.tree

    def replaced(node: Node) -> Node:
        if node == held:
            return Number(value)
        return Call(node.function, tuple(map(replaced, node.arguments))) if isinstance(node, Call) else node

    return _with_tree(field, replaced(field.formula.tree))


def _parts(node: Node, is_part: bool) -> Iterator[Node]:
    if isinstance(node, Call):
        if node.function in (*COMPARISONS, "and") or (is_part and node.function not in _SUMS):
            yield node
        for argument in node.arguments:
            yield from _parts(argument, node.function in ("+", "-") or (is_part and node.function == "neg"))


def _is_polynomial(node: Node) -> bool:
    if not isinstance(node, Call):
        return True
    if node.function in ("^", "/"):
        right = node.arguments[1]
        return isinstance(right, Number) and right.value >= 0 and _is_polynomial(node.arguments[0])
    return node.function in (*_SUMS, "*") and all(map(_is_polynomial, node.arguments))


def _with_tree(field: Field, tree: Node) -> Field:
    other = copy.copy(field)
    other.formula, other.depends_on = Formula(field.key, tree), field.depends_on & names_in(tree)
    return other
