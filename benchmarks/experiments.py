"""What a round shape and observables add to a solve, and units to the import."""

import subprocess
import sys
from collections.abc import Iterator

from measuring import Row, first_solve, paper_problem, race, versus

_SLAB = {"operator": {"kind": "laplacian"}, "alpha": 0.7, "diffusivity": 0.2, "initial": 0, "T": 1, "domain": [[0, 1]]}
_SLAB |= {"walls": {"left": "sealed", "right": {"value": 1}}}
_KINDS = {
    "constant D": {},
    "a surface resistance": {"walls": {"left": "sealed", "right": {"flux": "2*(1 - u)"}}},
    "D(u)": {"diffusivity": "0.1*(1 + 2*u)", "conservative": True},
}
_AT_A_WALL = {"a": "u(0.3)", "b": "mean(u)", "c": "flux(1)", "d": "passed(right)", "e": "cumulative(u(0.5))"}
_IN_SPACE = {
    "a": "u(0.3)",
    "b": "mean(u, abs(x) < 1)",
    "c": "integral(x^2*u)",
    "d": "integral(u^2)",
    "e": "cumulative(a)",
}


def against_plain_problems() -> Iterator[Row]:
    """Shapes and observables, against the same problem without them"""
    for name, keys in _KINDS.items():
        slab = _SLAB | keys | {"tolerance": 1e-6}
        flat, sphere, observed = race(
            *map(first_solve, (slab, slab | {"shape": "sphere"}, slab | {"observe": _AT_A_WALL})), rounds=7
        )
        yield Row(f"A sphere with {name}, to 1e-6", sphere / flat, detail=versus(sphere, flat), most=1.3)
        yield Row(f"Five observables with {name}, to 1e-6", observed / flat, detail=versus(observed, flat), most=1.2)
    paper = {key: value for key, value in paper_problem(2049, 2048).to_dict().items() if key != "format"}
    meshed = {"the paper's problem": (paper, _IN_SPACE), "a slab": (_SLAB | {"h": 2**-11, "tau": 2**-11}, _AT_A_WALL)}
    for name, (keys, observe) in meshed.items():
        plain, observed = race(first_solve(keys, frames=64), first_solve(keys | {"observe": observe}, frames=64))
        yield Row(
            f"Five observables on {name}, 2049 × 2048", observed / plain, detail=versus(observed, plain), most=1.2
        )
    libraries = "numpy, numba, scipy.linalg, scipy.special, scipy.sparse"
    own, theirs = race(*(lambda names=names: _import(names) for names in ("fracheat", libraries)))
    yield Row(
        "Importing fracheat, against NumPy, Numba and three parts of SciPy", own / theirs, detail=versus(own, theirs)
    )


def _import(names: str) -> None:
    subprocess.run([sys.executable, "-P", "-c", f"import {names}"], check=True)
