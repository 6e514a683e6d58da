"""A domain's walls, drawn on the edges of a plot."""

from html import escape
from typing import Any

from fracheat.layouts.elements.figures import INK, MUTED, SERIES, Figure
from fracheat.solver.model.domain import Side
from fracheat.solver.model.grid import FLUX, OPEN, PERIODIC, SEALED, VALUE
from fracheat.solver.problem.problem import Problem, equation_of
from fracheat.solver.problem.read import walls_of
from fracheat.solver.problem.walls import is_spectral, wall_at

# The plot clips the outer half of each line.
_LINES = {
    VALUE: {"color": SERIES[1], "width": 8},
    FLUX: {"color": SERIES[2], "width": 8, "dash": "9px,5px"},
    SEALED: {"color": "var(--edge)", "width": 12},
    PERIODIC: {"color": SERIES[3], "width": 8, "dash": "4px,4px"},
    OPEN: {"color": MUTED, "width": 2, "dash": "3px,4px"},
}
_LONGEST_VALUE = 8


def wall_marks(problem: Problem, axes: int = 1) -> Figure:
    """Shapes and annotations for a plot that shows so many axes of space. The centred box has none, nor a region."""
    domain = equation_of(problem).domain
    sides = [side for side in domain.sides() if side.axis < axes and not (domain.is_centred or problem.region)]
    shapes: list[dict[str, Any]] = []
    notes: list[dict[str, Any]] = []
    for side in sides:
        normal, along = "xy" if side.axis == 0 else "yx"
        place = domain.spans[side.axis][side.end]
        whole = {f"{along}ref": f"{along} domain"}
        ends = {f"{normal}0": place, f"{normal}1": place, f"{along}0": 0, f"{along}1": 1}
        kind = OPEN if domain.has_centre and not side.end else side.kind  # the centre is no wall
        shapes.append({"type": "line", "name": side.kind, "line": _LINES[kind]} | whole | ends)
        anchor = (("left", "right"), ("bottom", "top"))[side.axis][side.end]
        spot = {normal: place, along: 0.5, f"{normal}anchor": anchor, f"{normal}shift": 7 - 14 * side.end}
        look = {"showarrow": False, "font": {"color": INK, "size": 11}, "bgcolor": "var(--surface)", "opacity": 0.85}
        notes.append({"text": _label(problem, side), "textangle": -90 * (side.axis == 0)} | whole | spot | look)
    return {"shapes": shapes, "annotations": notes}


def _label(problem: Problem, side: Side) -> str:
    _, kind, given = wall_at(walls_of(problem), side.name)
    if not side.end and equation_of(problem).domain.has_centre:
        return "centre"
    if kind != VALUE:
        return kind
    is_short = isinstance(given, str) and len(given) <= _LONGEST_VALUE
    value = f"<i>u</i> = {escape(str(given), quote=False)}" if is_short else "<i>u</i> given"
    return value + ", spectral" * is_spectral(problem.walls or {}, side.name)
