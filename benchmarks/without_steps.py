"""Linear problems by Laplace inversion, and fronts as functions of x/√t. Y is the time of L1 at 2049 × 2048."""

import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from linear_problems import disagreement
from measuring import Row, Turn, first_solve, forget, paper_problem, race, solving, versus

import fracheat
from fracheat.solver.support.special import talbot_rule

_DATA = Path(__file__).parents[1] / "assets/measurements"
_LINE = {"operator": {"kind": "laplacian"}, "T": 1, "domain": [[0, 1]], "initial": 0}
_SLAB = _LINE | {"alpha": 0.7, "diffusivity": 0.2, "tolerance": 1e-5}
_COLUMN = _LINE | {"alpha": 0.9, "diffusivity": 1 / 45, "velocity": ["1"], "T": 4, "tolerance": 1e-6}
_SOIL = _LINE | {"alpha": 1, "conservative": True, "tolerance": 1e-3}
_HELD_OUT = range(1000, 1200)
Transform = Callable[[np.ndarray, np.ndarray], np.ndarray]  # of places and p


def _in_yardsticks(case: str, run: Callable[[], object], most: float | None, rounds: int = 5) -> Row:
    yardstick = solving(paper_problem(2049, 2048))
    ours, unit = race(run, Turn(yardstick, prepare=yardstick), rounds=rounds)
    return Row(case, ours / unit, " Y", versus(ours, unit), most=most)


def _inverse(transform: Transform, x: np.ndarray, t: np.ndarray) -> np.ndarray:
    z, weights = talbot_rule()
    later = np.maximum(t, 1e-9)[:, None]
    return (transform(x[:, None], z / later[..., None]) @ weights).real / later * (t > 0)[:, None]


def _slab(decay: float = 0, exchange: float = np.inf) -> Transform:
    """Return the response of `_SLAB`, which is sealed at 0, to a unit step at 1."""

    def transform(x: np.ndarray, p: np.ndarray) -> np.ndarray:
        k = np.sqrt((p**0.7 + decay) / 0.2)
        shape = (np.exp(k * (x - 1)) + np.exp(-k * (x + 1))) / (1 + np.exp(-2 * k))
        return shape / p / (1 + 0.2 * k * np.tanh(k) / exchange)

    return transform


def _column(x: np.ndarray, t: np.ndarray) -> np.ndarray:
    """Return the response to a step, from a vertical line and a smooth cut-off, which no drift can upset."""
    frequencies = (np.arange(20_000) + 0.5) * np.pi / 16
    p = 0.75 + 1j * frequencies
    transform = np.exp(22.5 * x * (1 - np.sqrt(1 + 4 * p[:, None] ** 0.9 / 45))) / p[:, None]
    cut_off = np.exp(-36 * (frequencies / frequencies[-1]) ** 8)
    return (np.exp(t[:, None] * p) * cut_off @ transform).real / 16 * (t > 0)[:, None]


def _with_wall(right: dict[str, Any], **keys: Any) -> dict[str, Any]:
    return _SLAB | {"walls": {"left": "sealed", "right": right}} | keys


def _readings(count: int) -> dict[str, np.ndarray]:
    t = np.linspace(0, 1, count)
    return {"t": t, "value": 1 + np.sin(6 * t) + 0.05 * np.random.default_rng(0).normal(size=count)}


def _logged(table: dict[str, np.ndarray], x: np.ndarray, t: np.ndarray) -> np.ndarray:
    bends = np.diff(np.diff(table["value"]) / np.diff(table["t"]), prepend=0)
    ramps = (bends @ _inverse(lambda x, p: _slab()(x, p) / p, x, now - table["t"][:-1]) for now in t)
    return table["value"][0] * _inverse(_slab(), x, t) + np.array(list(ramps))


def solves() -> Iterator[Row]:
    """Solves that take no steps, with their estimates. Y is the time of L1 at 2049 × 2048"""
    pulse = _COLUMN | {"walls": {"left": {"value": "t < 1.21"}, "right": "open"}}
    logged = {count: _with_wall({"value": _readings(count)}, tolerance=1e-3) for count in (2000, 20_000)}
    cases: dict[str, tuple[dict[str, Any], Callable[..., np.ndarray], float]] = {
        "A pulse through a column": (pulse, lambda x, t: _column(x, t) - _column(x, t - 1.21), 0.1),
        "A slab with decay": (_with_wall({"value": 1}, source="-u/2"), lambda *at: _inverse(_slab(0.5), *at), 0.03),
        "A Robin wall": (_with_wall({"flux": "2*(1 - u)"}), lambda *at: _inverse(_slab(exchange=2), *at), 0.03),
        "A wall whose value relaxes": (
            _with_wall({"value": "exp(-3*t)"}),
            lambda *at: _inverse(lambda x, p: _slab()(x, p) * p / (p + 3), *at),
            0.03,
        ),
        "2,000 noisy readings": (logged[2000], lambda *at: _logged(_readings(2000), *at), 2),
    }
    for case, (keys, exact, most) in cases.items():
        yield _in_yardsticks(case, run := first_solve(keys), most)
        found = run()
        truth = exact(found.x[64::32], found.t[1::9])
        error = np.abs(found.u[1::9, 64::32] - truth).max() / np.abs(found.u).max()
        yield Row("… true error", error, "", "of the largest u", most=keys["tolerance"])
    few, many = race(*map(first_solve, logged.values()), rounds=3)
    yield Row("Ten times the readings", many / few, detail=versus(many, few), most=12)
    front = _SOIL | {"diffusivity": "0.002*exp(7*u)", "walls": {"left": {"value": 1}, "right": "sealed"}}
    yield _in_yardsticks("A wetting front, at 129 times", first_solve(front), 0.5)
    yield _in_yardsticks("The same, at T", first_solve(front, frames=2), 0.5)
    yield _in_yardsticks("The same at α = 0.9, by collocation", first_solve(front | {"alpha": 0.9}, frames=2), 0.5, 3)
    yield _in_yardsticks("The same, until it has filled the sample", first_solve(front | {"T": 4}), None, 3)
    paper = {key: value for key, value in paper_problem(9, 8).to_dict().items() if key not in ("h", "tau", "exterior")}
    paper.pop("format", None)
    yield _in_yardsticks("The paper's problem at 1e-8, by collocation", first_solve(paper | {"tolerance": 1e-8}), 0.5)


def fits() -> Iterator[Row]:
    """Fits whose solves take few steps or none, with intervals but without rivals"""
    logged, t = _with_wall({"value": _readings(200)}), np.linspace(0.02, 1, 50)
    u = _logged(_readings(200), np.array([0.5]), t)[:, 0] + 0.003 * np.random.default_rng(1).normal(size=len(t))
    logged |= {"alpha": 0.9, "diffusivity": "D", "parameters": {"D": 0.4}}
    hats, knots = "+".join(f"a{n}*max(0, 1 - abs(6*u - {n}))" for n in range(7)), {f"a{n}": 7 for n in range(7)}
    couple = _SOIL | {"T": 100, "domain": [[0, 2700]], "initial": "x > x0", "diffusivity": f"exp({hats})"}
    couple |= {"parameters": knots | {"x0": 1700}}
    paper = _SOIL | {"domain": [[0, 3]], "initial": 0.025, "diffusivity": "A + B*u/(c - u)^1.5"}
    paper |= {"walls": {"left": {"value": 0.7}, "right": "open"}, "parameters": {"A": 0.05, "B": 0.03, "c": 0.71}}
    law = {"A": None, "B": None, "c": (0.7, None)}
    cases = {
        "α and D, under 200 noisy readings": (logged, {"t": t, "x": 0.5 + 0 * t, "u": u}, ["alpha", "D"]),
        "The couple, with open ends": (couple | {"walls": {"all": "open"}}, _DATA / "couple.csv", [*knots, "x0"]),
        "The couple, with sealed ends that it reaches": (
            couple | {"walls": {"all": "sealed"}},
            _DATA / "couple.csv",
            [*knots, "x0"],
        ),
        "The wetting of paper": (paper, _DATA / "wetting.csv", law),
        "The same, with a sealed end": (
            paper | {"walls": paper["walls"] | {"right": "sealed"}},
            _DATA / "wetting.csv",
            law,
        ),
    }
    for case, (keys, data, free) in cases.items():

        def fit(given: tuple[Any, ...] = (fracheat.Problem(**keys), data, free)) -> object:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                return fracheat.fit(*given, rivals=False)

        yield _in_yardsticks(case, Turn(fit, prepare=forget), 10, rounds=3)


def against_collocation() -> Iterator[Row]:
    """Laplace inversion against collocation, on 200 linear problems that did not serve for debugging"""
    distances, is_inverted = np.array(list(map(disagreement, _HELD_OUT))).T
    yield Row("Solved by inversion", is_inverted.sum(), "", "the others fall back on collocation")
    yield Row("The largest distance, over the sum of the stated errors", distances.max(), most=1)
