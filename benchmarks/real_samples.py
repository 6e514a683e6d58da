"""What walls, the conservative form, drift and nonlinear terms cost, against the paper's problem on the same mesh."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from measuring import Row, paper_problem, race, solving, versus

import fracheat

_HELD = {"value": "0"}


def _cases(dim: int) -> dict[str, tuple[float, dict[str, Any]]]:
    """Each with its target."""

    def between(**walls: Any) -> dict[str, Any]:
        return {"X": None, "exterior": "frozen", "domain": [[-4, 4]] * dim, "walls": walls}

    return {
        "Value walls": (1.5, between(all=_HELD)),
        "Sealed walls": (1.5, between(all="sealed")),
        "A rising value, facing a sealed wall": (1.5, between(left={"value": "t"}, all="sealed")),
        "Conservative form": (3, {"conservative": True}),
        "Drift": (3, {"velocity": ["1", "0.5"][:dim]}),
        "Reaction": (3, {"source": "u*(1 - u)"}),
        "Porous medium": (8, {"conservative": True, "diffusivity": "2*u"}),
    }


def variant(name: str, points: int, steps: int, dim: int = 1) -> fracheat.Problem:
    return replace(paper_problem(points, steps, dim=dim), **_cases(dim)[name][1])


def samples() -> Iterator[Row]:
    """Walls, drift and nonlinear terms, against the paper's problem"""
    for dim, points, steps in ((1, 2049, 2048), (2, 257, 256)):
        mesh, paper = f"{points}{'²' * (dim == 2)} × {steps}", solving(paper_problem(points, steps, dim=dim))
        for name, (most, _) in _cases(dim).items():
            own, plain = race(solving(variant(name, points, steps, dim)), paper, rounds=5 if dim == 1 else 3)
            yield Row(f"{name}, {mesh}", own / plain, detail=versus(own, plain), most=most)


def sample_growth() -> Iterator[Row]:
    """The same, on ten times the steps or points"""
    for name in _cases(1):
        meshes = (2049, 2048), (2049, 20480), (20481, 2048)
        small, longer, finer = race(*(solving(variant(name, *mesh)) for mesh in meshes), rounds=1)
        yield Row(f"{name}: 10× the steps", longer / small, detail=versus(longer, small), most=12)
        yield Row(f"{name}: 10× the points", finer / small, detail=versus(finer, small), most=16)
