"""What a memory of several terms and a wave cost, against one Caputo term on the same mesh."""

from collections.abc import Iterator
from dataclasses import replace

from measuring import Row, paper_problem, race, solving, versus

_THREE_TERMS = [
    {"kind": "caputo", "alpha": 0.5, "tempering": 3},
    {"kind": "exchange", "rate": 40, "weight": 2},
    {"kind": "distributed", "density": "2*a"},
]
_CASES = {  # each with its target
    "Three terms": (1.5, {"alpha": None, "memory": _THREE_TERMS}),
    "α = 1.5": (2, {"alpha": 1.5}),
}


def against_one_order() -> Iterator[Row]:
    """Memories and waves, against α = 0.5"""
    for dim, points, steps in ((1, 2049, 2048), (2, 257, 256)):
        mesh, paper = f"{points}{'²' * (dim == 2)} × {steps}", paper_problem(points, steps, dim=dim)
        others = (replace(paper, **changes) for _, changes in _CASES.values())
        plain, *times = race(solving(paper), *map(solving, others), rounds=5 if dim == 1 else 3)
        for (name, (most, _)), own in zip(_CASES.items(), times, strict=True):
            yield Row(f"{name}, {mesh}", own / plain, detail=versus(own, plain), most=most)
    for name, (_, changes) in _CASES.items():
        short, long = race(*(solving(replace(paper_problem(2049, n), **changes)) for n in (2048, 20480)), rounds=1)
        yield Row(f"{name}: 10× the steps", long / short, detail=versus(long, short), most=12)
