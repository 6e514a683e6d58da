"""The time to a tolerance on the paper's problem, in units of the time of L1 on a fine mesh."""

import json
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from accuracy import gaussian
from contest import Contest, error_row
from measuring import ORDERS, Row, Turn, first_solve, paper_problem, process_megabytes, race, solving, versus

import fracheat

_REFERENCE = Path(__file__).parents[1] / "tests/reference/whole_line_values.json"


def whole_line() -> list[Contest]:
    return [
        Contest(case["problem"], *(np.array(case[name]) for name in "xtu"), size=gaussian(0.0))
        for case in json.loads(_REFERENCE.read_text())["cases"]
    ]


def _warm(problem: fracheat.Problem) -> Turn:
    """The other side empties the caches, which would make the yardstick longer."""
    return Turn(solving(problem), prepare=solving(problem))


def _on_line() -> Iterator[Row]:
    yardstick = _warm(paper_problem(2049, 2048))
    for contest in whole_line():
        orders = f"α = {contest.keys['alpha']}, s = {contest.keys['operator'][0]['s']}"
        for tolerance, most in ((1e-4, 0.25), (1e-6, 1), (1e-8, 4)):
            run = contest.to_tolerance(tolerance)
            ours, unit = race(run.call, yardstick)
            yield Row(f"{orders}, {run.name}", ours / unit, " Y", versus(ours, unit), most=most)
            yield error_row(run, tolerance)


def _on_plane() -> Iterator[Row]:
    for alpha, s in ORDERS:
        meshed = paper_problem(257, 256, alpha, s, dim=2)
        stated = {name: meshed.to_dict()[name] for name in ("alpha", "operator", "diffusivity", "initial", "X", "T")}
        keys = stated | {"dim": 2, "tolerance": 1e-5}
        call = first_solve(keys)
        ours, theirs = race(call, _warm(meshed), rounds=3)
        case = f"2D, α = {alpha}, s = {s}, tolerance 1e-05, against L1 at 257² × 256"
        yield Row(case, ours / theirs, detail=versus(ours, theirs), most=1)
        yield Row("… reported error", call().error, "", "there is no reference in 2D", most=1e-5)
        yield Row("… peak memory", process_megabytes(fracheat.Problem(**keys), None), " MB", most=1000)


def time_to_accuracy() -> Iterator[Row]:
    """Time to a tolerance. Y is that of L1 at 2049 × 2048, with α = 0.5 and s = 0.75"""
    yield from _on_line()
    yield from _on_plane()
