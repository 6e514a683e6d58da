from dataclasses import replace

import numpy as np
import pytest
from samples import fractional, problem

import fracheat
from fracheat.solver.analysis.walkers import obstacle, random_walk
from fracheat.solver.problem.problem import equation_of

COUNT = 20_000
LOWEST, HIGHEST = 0.4, 1.9  # with 40 to 64 bins, chance alone keeps χ² in this range 999 times in 1000


def walk(task, count=COUNT, seed=1):
    return random_walk(task, count, seed, lambda *_: None)


def misfit(task, walked, frame):
    """χ² for each degree of freedom, of the histogram against the scheme's solution."""
    solution = fracheat.solve(replace(task, h=task.X / 512, tau=task.T / 256, grading=2, T=walked.t[frame]), frames=2)
    width = walked.x[1] - walked.x[0]
    within = walked.x[:, None] + width * ((np.arange(16) + 0.5) / 16 - 0.5)
    expected = np.interp(within, solution.x, solution.u[-1]).mean(axis=1)
    each = np.trapezoid(solution.u[0], solution.x) / (COUNT * width)
    full = expected > 10 * each
    return np.mean((walked.density[frame] - expected)[full] ** 2 / (each * expected[full]))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("alpha", "s", "more"),
    [
        (1, 1, {"X": 8}),
        (0.5, 0.75, {"diffusivity": "0.3", "T": 3}),
        (0.8, 0.3, {"exterior": "zero", "initial": "3*exp(-4*(x - 1)^2)"}),
        (0.2, 0.5, {"exterior": "periodic", "X": 2, "operator": [fractional(0.5, weight=0.4)]}),
        (0.01, 0.01, {"exterior": "periodic", "X": 2}),
    ],
)
def test_walkers_and_scheme_agree_within_sampling_error(alpha, s, more):
    task = problem(s, alpha=alpha, **more)
    walked = walk(task)
    assert all(LOWEST < misfit(task, walked, frame) < HIGHEST for frame in (16, 128))


def test_that_comparison_tells_a_nearby_equation_apart():
    walked = walk(problem(0.75, alpha=0.7))
    assert misfit(problem(0.75, alpha=0.7, diffusivity="1.25"), walked, 128) > HIGHEST
    assert misfit(problem(0.75, alpha=0.8), walked, 16) > HIGHEST


def test_a_seed_repeats_its_walk():
    first, again, other = (walk(problem(), 100, seed) for seed in (1, 1, 2))
    assert np.array_equal(first.paths, again.paths, equal_nan=True) and np.array_equal(first.density, again.density)
    assert not np.array_equal(first.density, other.density)


@pytest.mark.parametrize(
    ("change", "need"),
    [
        ({"dim": 2}, "1D"),
        ({"diffusivity": "1 + t"}, "constant D"),
        ({"source": "1"}, "no source"),
        ({"initial": "tanh(x)"}, "vanish outside"),
        ({"initial": "0"}, "not zero"),
    ],
)
def test_other_problems_have_no_walkers(change, need):
    assert need in obstacle(equation_of(problem(**change)))
