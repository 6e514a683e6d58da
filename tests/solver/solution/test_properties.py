"""The paper's structural theorems, on random sums of operators in 1D and 2D."""

from dataclasses import replace

import numpy as np
import pytest
from samples import fractional, problem

import fracheat

SLACK = 1e-8
SEEDS = range(24)


def random_term(rng, dim):
    s = float(rng.choice([0.01, 1, *rng.uniform(0.05, 0.99, 4)]))
    terms = [
        fractional(s),
        fractional(s, axis="xy"[rng.integers(dim)]),
        {"kind": "laplacian"},
        {"kind": "relativistic", "s": s, "m": rng.uniform(0.1, 5)},
        {"kind": "local", "sigma": rng.normal(size=(rng.integers(1, 3), dim))},
        {"kind": "jump", "z": rng.normal(size=dim)},
        {"kind": "levy", "density": str(rng.choice([f"exp(-r)/r^{dim + 1.4}", "r < 0.9", "exp(-3*x^2 - r^2)/r"]))},
    ]
    return terms[rng.integers(len(terms))] | {"weight": 10 ** rng.uniform(-1, 1)}


def random_data(rng, dim):
    """Rough, and between −1 and 1."""
    a, b, c = rng.normal(size=3) * 3
    return f"sign(sin({a}*x + {b}*{'xy'[dim - 1]} + {c}))*exp(-0.2*({'x^2' + ' + y^2' * (dim - 1)}))"


def random_problem(seed):
    rng, dim = np.random.default_rng(seed), 1 + seed % 2
    return rng, problem(
        alpha=float(rng.choice([0.01, 1, *rng.uniform(0.05, 1, 3)])),
        operator=[random_term(rng, dim) for _ in range(rng.integers(1, 4))],
        diffusivity=f"(x > -0.7)*10^({rng.uniform(0, 3)}*sin(3*{'xy'[dim - 1]} + 5*t))",
        initial=random_data(rng, dim),
        exterior=["frozen", "zero", "periodic"][seed % 3],
        grading=float(rng.choice([1, 2.5])),
        dim=dim,
        X=2,
        h=1 / 16 if dim == 1 else 1 / 4,
        tau=1 / 20,
    )


@pytest.mark.parametrize("seed", SEEDS)
def test_maximum_principle_contraction_and_comparison(seed):
    rng, first = random_problem(seed)
    u = fracheat.solve(first).u
    assert np.abs(u[-1] - u[0]).max() > 1e-3
    assert np.abs(u).max() <= 1 + SLACK

    other = fracheat.solve(replace(first, initial=f"{first.initial} + 0.1*(1 + {random_data(rng, first.dim)})")).u
    assert np.abs(other - u).max() <= 0.2 + SLACK
    assert (other - u).min() >= -SLACK


@pytest.mark.parametrize("seed", SEEDS)
def test_u_is_unchanged_where_nothing_diffuses(seed):
    solution = fracheat.solve(random_problem(seed)[1])
    still = solution.u[:, solution.x < -0.7]
    assert np.all(still == still[0])


@pytest.mark.parametrize("seed", [seed for seed in SEEDS if seed % 3 != 1])
def test_constants_are_preserved(seed):
    assert fracheat.solve(replace(random_problem(seed)[1], initial="2.5")).u == pytest.approx(2.5, abs=SLACK)


@pytest.mark.parametrize("seed", SEEDS[2::3])
def test_mass_is_conserved_on_a_torus_if_d_depends_on_time_only(seed):
    u = fracheat.solve(replace(random_problem(seed)[1], diffusivity="1 + t")).u
    assert np.ptp(u.reshape(len(u), -1).mean(axis=1)) < SLACK
