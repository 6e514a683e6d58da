"""Compile, or load from Numba's cache, the solver's kernels. Run as a module, it compiles them all."""

import itertools
from dataclasses import replace

from fracheat.solver.analysis.accurate_picture import accurate_picture
from fracheat.solver.analysis.picture import picture
from fracheat.solver.analysis.walkers import random_walk
from fracheat.solver.ground.compilation import limit_threads
from fracheat.solver.problem.problem import Problem, with_tolerance
from fracheat.solver.solution.march import march


def warm_up() -> None:
    common = {"alpha": 0.5, "initial": "exp(-x^2)", "X": 2, "T": 1, "h": 0.25, "tau": 1 / 40, "exterior": "zero"}
    relativistic = {"operator": [{"kind": "relativistic", "s": 0.75, "m": 1}], "diffusivity": "exp(-x^2*t)"}
    list(march(Problem.from_dict(common | relativistic)))
    heat = Problem.from_dict(common | {"operator": [{"kind": "laplacian"}], "diffusivity": 1})
    picture(heat, True, lambda *_: None)
    accurate_picture(
        with_tolerance(replace(heat, operator=[{"kind": "fractional", "s": 0.75}]), 1e-2), True, lambda *_: None
    )
    random_walk(heat, 1, 0, lambda *_: None)


def warm_up_threads() -> None:
    """The threaded twins, which only large grids use."""
    limit_threads(2)
    data = {"operator": [{"kind": "laplacian"}], "diffusivity": "1e-5*x^2", "initial": "x", "exterior": "zero"}
    list(march(Problem.from_dict(data | {"alpha": 0.5, "dim": 2, "X": 1, "T": 1, "h": 2**-7, "tau": 0.5})))


def warm_up_samples(threaded: bool = False) -> None:
    """Those for walls, drift and nonlinear terms. Few problems need them, so nothing waits for them."""
    rod = {"alpha": 0.5, "initial": "x", "T": 1, "h": 0.25, "tau": 0.25, "domain": [[0, 1]], "walls": {"all": "sealed"}}
    wetting: dict[str, object] = {"diffusivity": "1 + u", "conservative": True, "velocity": ["1"]}
    for s, data in itertools.product((1, 0.5), (wetting, wetting | {"diffusivity": 1, "velocity": None})):
        list(march(Problem.from_dict(rod | data | {"operator": [{"kind": "fractional", "s": s}]})))
    drifting = {"operator": [{"kind": "fractional", "s": 0.5}], "diffusivity": 1, "velocity": ["1", "1"], "tau": 1}
    list(march(Problem.from_dict(rod | drifting | {"domain": [[0, 1]] * 2, "h": 2**-8 if threaded else 0.25})))


if __name__ == "__main__":
    warm_up()
    warm_up_threads()
    warm_up_samples(threaded=True)
