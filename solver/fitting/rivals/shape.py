"""A sample of another shape, whose radius or half-thickness is the depth that the substance has to travel."""

import re
from functools import partial
from typing import Any

from fracheat.solver.fitting.prediction import only_observing
from fracheat.solver.fitting.rivals.rival import Baseline, Proposal, Rival, formula
from fracheat.solver.model.grid import FLUX, OPEN, VALUE
from fracheat.solver.model.shapes import FLAT
from fracheat.solver.support.errors import ProblemError

_VOLUMES = {FLAT: "{}", "cylinder": "(pi*{}^2)", "sphere": "(4/3*pi*{}^3)"}
_NEEDS_A_PLACE = re.compile(r"\b(?:u\s*\(|flux|passed|outflow|x\b)")


def _applies(base: Baseline) -> bool:
    """Return whether the sample is uniform and in a bath, and only its total content was measured."""
    equation, domain = base.equation, base.equation.domain
    texts = [text for name in base.data.quantities for text in only_observing(base.problem, name).observe.values()]
    is_total = not any(series.axes for series in base.data.series) and not any(map(_NEEDS_A_PLACE.search, texts))
    is_uniform = not any("x" in field.depends_on for field in equation.fields) and not equation.velocity
    is_closed = equation.dim == 1 and not any(domain.sides(OPEN)) and (domain.shape == FLAT or domain.has_centre)
    is_bathed = (len(base.faces) == 1 or base.has_like_faces) and next(iter(base.faces.values())).kind in (VALUE, FLUX)
    return is_total and is_uniform and is_closed and is_bathed


def _propose(shape: str, base: Baseline) -> list[Proposal]:
    problem, (low, high) = base.problem, base.ends
    if shape == problem.shape or not _applies(base):
        return []
    length = high if low == "0.0" else f"({high} - {low})"
    radius, wall = f"({length}/2)" if base.has_like_faces else length, next(iter(base.faces.values()))
    before, after = _VOLUMES[problem.shape].format(length), _VOLUMES[shape].format(radius)
    observe = {name: re.sub(r"\bintegral\s*\(", f"{before}*mean(", text) for name, text in problem.observe.items()}
    changes: dict[str, Any] = {
        "observe": {name: text for name, text in observe.items() if not _NEEDS_A_PLACE.search(text)}
    }
    given = wall.given
    if "mass" in base.data.quantities:  # u is scaled, so that the sample holds as much as before
        if (
            base.equation.is_nonlinear
            or wall.kind != VALUE
            or not (base.equation.source.is_zero and base.equation.supply.is_zero)
        ):
            raise ProblemError("data", "is of the mass, which depends on the volume; fit an observable such as mean(u)")
        given = f"{formula(wall.key, given)}*{before}/{after}"
        changes["initial"] = (
            "0" if problem.initial == "0" else f"{formula('initial', problem.initial)}*{before}/{after}"
        )
    walls = {"right": {wall.kind: given}} | ({"left": "sealed"} if shape == FLAT else {})
    return [base.proposal({}, shape=shape, domain=[[0, radius]], walls=walls, **changes)]


RIVALS = [
    Rival(name, f"a {name}", f"The sample is in effect a {name}, such as {example}.", partial(_propose, shape))
    for name, shape, example in (
        ("slab", FLAT, "a flake or a film"),
        ("cylinder", "cylinder", "a fibre, or a bundle of them"),
        ("sphere", "sphere", "a bead, or a heap of grains"),
    )
]
