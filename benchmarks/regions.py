"""What spectral walls, regions, a state at rest and modes cost, against time steps in the plain box."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from tracemalloc import get_traced_memory, start, stop

from measuring import Row, paper_problem, race, solving, versus

import fracheat

_BOX = {"X": None, "exterior": "frozen", "domain": [[-4, 4]] * 2, "walls": {"all": {"value": "0"}}}
_CHANGES = {
    "The box": {},
    "Spectral walls": {"walls": {"all": {"value": "0", "spectral": True}}},
    "A disc": {"region": "x^2 + y^2 < 16"},
}


def against_the_box() -> Iterator[Row]:
    """Spectral walls and regions, against the box with restricted walls, at 257² × 256"""
    box = replace(paper_problem(257, 256, dim=2), **_BOX)
    plain, *times = race(*(solving(replace(box, **changes)) for changes in _CHANGES.values()), rounds=3)
    for name, own in zip(list(_CHANGES)[1:], times, strict=True):
        yield Row(name, own / plain, detail=versus(own, plain), most=1.5)


def _at_rest(points: int, changes: dict[str, object]) -> fracheat.Problem:
    steady = {"diffusivity": "1/(1 + x^2 + y^2)", "source": "1"}
    problem = replace(paper_problem(points, 256, dim=2), **_BOX | steady | changes)
    return fracheat.Problem.from_dict(problem.to_dict() | {"conservative": False})


def _runners(problem: fracheat.Problem) -> list[Callable[[], object]]:
    return [lambda: fracheat.steady(problem), lambda: fracheat.modes(problem, 6)]


def without_steps() -> Iterator[Row]:
    """A state at rest and six modes, with their errors, at 257²"""
    for name, changes in _CHANGES.items():
        problem = _at_rest(257, changes)
        rest, modes, steps = race(*_runners(problem), solving(problem), rounds=3)
        yield Row(f"{name}: at rest, against 256 steps", rest / steps, detail=versus(rest, steps), most=0.25)
        yield Row(f"{name}: modes, against 512 steps", modes / steps / 2, detail=versus(modes, 2 * steps), most=1)
    small, large = (_runners(_at_rest(points, _CHANGES["A disc"])) for points in (257, 813))
    for name, few, many in zip(("At rest", "Modes"), small, large, strict=True):
        short, long = race(few, many, rounds=1)
        yield Row(f"{name}: 10× the points", long / short, detail=versus(long, short), most=15)
        start()
        few()
        arrays = get_traced_memory()[1] / 8 / 257**2
        stop()
        yield Row(f"{name}: peak memory", arrays, " arrays", "of the grid's size. A dense matrix is 66,049", most=1000)
