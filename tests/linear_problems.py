"""Seeded linear problems on a line with steady coefficients, and their solution with and without Laplace inversion."""

import warnings
from unittest import mock

import numpy as np

import fracheat
from fracheat.solver.solution.solution import result_of
from fracheat.solver.time import laplace, modal


def linear_problem(seed):
    random = np.random.default_rng(seed)
    L, T, size = (float(10 ** random.uniform(-3, 3)) for _ in range(3))
    alpha = float(random.choice([1, random.uniform(0.2, 1)]))
    shape = str(random.choice(["box", "box", "box", "cylinder", "sphere"]))
    low = float(random.choice([0, random.uniform(0.2, 3)])) * L
    xi, rate = f"((x - {low})/{L})", T**-alpha
    D = float(10 ** random.uniform(-2, 0.5)) * L**2 * rate

    def pick(*options):
        return options[random.integers(len(options))]

    def in_time(scale, may_be_table=True):
        a, b = (np.sort(random.uniform(0.05, 0.9, 2)) * T).tolist()
        rows = np.sort(random.uniform(0, T, 12))
        table = {"t": rows.tolist(), "value": (scale * random.uniform(0, 1, 12)).tolist()}
        formulas = f"{scale}", f"{scale}*({a} < t < {b})", f"{scale}*min(t/{a}, 1)", f"{scale}*max(1 - t/{b}, 0)"
        return pick(*formulas, *[table] * may_be_table)

    def wall():
        robin = f"{D / L * 10 ** random.uniform(-1, 2)}*({in_time(size, False)} - u)"
        flows = {"flux": in_time(size * D / L)}, {"inflow": in_time(size * L / T)}, {"flux": robin}
        return pick({"value": in_time(size)}, {"value": in_time(size)}, "sealed", *flows)

    walls = {"right": pick(wall(), wall(), wall(), "open")} | ({"left": wall()} if shape == "box" or low else {})
    bell, growth = f"exp(-({xi} - 0.4)^2/0.02)", float(random.uniform(-5, 2)) * rate
    keys = {
        "operator": {"kind": "laplacian"},
        "domain": [[low, low + L]],
        "T": T,
        "walls": walls,
        "diffusivity": pick(D, D, f"{D}*where({xi} < 0.37, 1, 0.1)", f"{D}*(1 + 0.5*sin(3*{xi}))"),
        "conservative": bool(random.integers(2)),
        "initial": pick(f"{size}*{bell}", f"{size}*({xi} < 0.6)", f"{size}"),
        "source": pick("0", f"{growth}*u", f"{growth}*u + {bell}*{in_time(size * rate, False)}"),
        "supply": pick("0", "0", f"{bell}*{in_time(size / T, False)}"),
        "tolerance": float(10.0 ** -random.integers(3, 8)),
    }
    keys |= {"shape": shape} if shape != "box" else pick({}, {"velocity": [f"{random.uniform(-3, 20) * D / L}"]})
    caputo = {"kind": "caputo", "alpha": alpha}
    exchange = {"kind": "exchange", "rate": 3 / T, "weight": T ** (1 - alpha)}
    memory = pick({"alpha": alpha}, {"memory": [caputo | {"tempering": 2 / T}]}, {"memory": [caputo, exchange]})
    return fracheat.Problem(**keys, **pick({"alpha": alpha}, memory))


def solved(problem, without=(modal,), **options):
    """Return the solution without those integrators, and the kind of its trajectory."""
    with warnings.catch_warnings(), mock.patch.object(without[0], "integrate", lambda *_: None):
        warnings.simplefilter("ignore")
        with mock.patch.object(without[-1], "integrate", lambda *_: None):
            solution = fracheat.solve(problem, **options)
    return solution, result_of(solution).approximation.nodal.trajectory.kind


def disagreement(seed):
    """Return the distance from collocation over the sum of the stated errors, and whether inversion was used."""
    problem = linear_problem(seed)
    (one, kind), (other, _) = solved(problem, frames=33), solved(problem, (modal, laplace), frames=33)
    stated = sum(own.error for own in (one, other)) * np.abs(other.u).max()
    return float(np.abs(one.u - other.u).max() / stated), kind == "laplace"
