"""Compile, or load from Numba's cache, the solver's kernels. Run as a module, it compiles them all."""

import itertools
import sys
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numba
import numpy as np

from fracheat.solver.analysis.picture import picture
from fracheat.solver.analysis.walkers import random_walk
from fracheat.solver.fitting.measurements import Points
from fracheat.solver.fitting.prediction import predict
from fracheat.solver.jobs.task import numerics_version
from fracheat.solver.memory import check_memory, memory_of_order, memory_of_terms
from fracheat.solver.problem.presets import EXAMPLES, OPENING_EXAMPLE
from fracheat.solver.problem.problem import Problem, equation_of, with_tolerance
from fracheat.solver.solution.levels import time_levels
from fracheat.solver.support.compilation import limit_threads
from fracheat.solver.support.tiles import largest, least_squares, orthonormalise
from fracheat.solver.time.history import BLOCK, History


def warm_up() -> None:
    common = {"alpha": 0.5, "initial": "exp(-x^2)", "X": 2, "T": 1, "h": 0.25, "tau": 1 / 40, "exterior": "zero"}
    relativistic = {"operator": [{"kind": "relativistic", "s": 0.75, "m": 1}], "diffusivity": "exp(-x^2*t)"}
    _solve(common | relativistic)
    _solve(common | relativistic | {"alpha": 1.5})
    heat = Problem.from_dict(common | {"operator": [{"kind": "laplacian"}], "diffusivity": 1})
    picture(heat, True, lambda *_: None)
    fractional = replace(heat, operator=[{"kind": "fractional", "s": 0.75}])
    picture(with_tolerance(fractional, 1e-2), False, lambda *_: None, is_draft=True)
    random_walk(heat, 1, 0, lambda *_: None)
    for memory in (memory_of_order(1.5), memory_of_terms(check_memory("", {"kind": "exchange", "rate": 1}), {})):
        memory.relaxation(1.0, 1.0)


def warm_up_all() -> None:
    """Compile every kernel, and leave a mark that says so."""
    warm_up()
    _warm_up_without_steps()
    rod = {"alpha": 0.5, "initial": "x", "T": 1, "h": 0.25, "tau": 0.25, "domain": [[0, 1]], "walls": {"all": "sealed"}}
    wetting: dict[str, object] = {"diffusivity": "1 + u", "conservative": True, "velocity": ["1"]}
    drifting = {"operator": [{"kind": "fractional", "s": 0.5}], "diffusivity": 1, "velocity": ["1", "1"], "tau": 1}
    for h in (0.25, 2**-8):
        for s, data in itertools.product((1, 0.5), (wetting, wetting | {"diffusivity": 1, "velocity": None})):
            _solve(rod | data | {"operator": [{"kind": "fractional", "s": s}]})
        _solve(rod | drifting | {"domain": [[0, 1]] * 2, "h": h})
        limit_threads(2)  # from here on, for the threaded versions of the kernels, which only large grids use
    heat = {"operator": [{"kind": "laplacian"}], "diffusivity": "1e-5*x^2", "initial": "x", "exterior": "zero"}
    _solve(heat | {"alpha": 0.5, "dim": 2, "X": 1, "T": 1, "h": 2**-7, "tau": 0.5})
    if mark := _mark():
        mark.touch()


def warm_up_opening() -> None:
    """Compile only what the first picture needs."""
    picture(EXAMPLES[OPENING_EXAMPLE].problem(), True, lambda *_: None)


def warm_up_algebra() -> None:
    """Compile the later half of what the first picture needs, which a second core can do meanwhile."""
    ones, rows = np.ones(4), np.ones((3, 4))
    least_squares(1, np.zeros((1, 8, 8)), 0, rows, rows, ones, ones, np.empty(1), np.empty((3, 4)))
    orthonormalise(1, ones, np.eye(4), np.zeros(2))
    history = History(memory_of_order(0.5), np.linspace(0, 1, 2 * BLOCK + 1), np.ones(2 * BLOCK), len(ones))
    for _ in range(BLOCK + 1):
        history.next_term()


def is_all_compiled() -> bool:
    """Return whether all kernels are compiled, or there is nowhere to keep them. A wrong answer costs only time."""
    return (mark := _mark()) is None or mark.exists()


def _warm_up_without_steps() -> None:
    keys = {
        "alpha": 1,
        "operator": [{"kind": "laplacian"}],
        "initial": 0,
        "T": 1,
        "domain": [[0, 1]],
        "tolerance": 1e-2,
    }
    keys |= {"walls": {"left": {"value": 1}, "right": "open"}}
    points = Points.distinct(np.ones(1), np.full(1, 0.5))
    predict(Problem.from_dict(keys | {"diffusivity": "1 + u"}), points)
    decaying = Problem.from_dict(keys | {"diffusivity": 1, "source": "-k*u", "parameters": {"k": 1.001}})
    predict(decaying, points, near={"k": 1})


def _solve(keys: Mapping[str, object]) -> None:
    list(time_levels(equation_of(Problem.from_dict(keys))))


def _mark() -> Path | None:
    folder = largest.stats.cache_path
    versions = f"{numerics_version()[:16]}-{numba.__version__}-{sys.implementation.cache_tag}"
    return Path(folder, f"compiled-{versions}") if folder else None


WARM_UPS = {"usual": warm_up, "opening": warm_up_opening, "algebra": warm_up_algebra, "all": warm_up_all}

if __name__ == "__main__":
    warm_up_all()
