"""What `solve`, `exact` and `Solution` make of a tolerance."""

import pickle
import warnings

import numpy as np
import pytest
from samples import heat, problem, rod

from fracheat import ConvergenceError, ProblemError, exact, solve
from fracheat.solver.problem.problem import with_tolerance

SPREADING = with_tolerance(heat(initial="exp(-x^2)", X=2), 1e-7)
# Long jumps leave a value wall like a small power of the distance, which no mesh within the budget follows.
OUT_OF_REACH = with_tolerance(rod(alpha=0.5, operator=[{"kind": "fractional", "s": 0.2}], initial="1"), 1e-10)


def spreading(x, t):
    return np.exp(-(x**2) / (1 + 4 * t)) / np.sqrt(1 + 4 * t)


def test_it_comes_on_even_points_and_times_with_open_sides():
    with warnings.catch_warnings(action="error"):
        solution, truth = solve(SPREADING), exact(SPREADING)
    np.testing.assert_array_equal(solution.x, np.linspace(-2, 2, 513))
    np.testing.assert_array_equal(solution.t, np.linspace(0, 1, 129))
    assert np.array_equal(truth.x, solution.x) and np.array_equal(truth.t, solution.t) and truth.error is None
    assert 0 < solution.error <= 1e-7
    assert np.abs(solution.u - spreading(solution.x, solution.t[:, None])).max() <= 1e-7


@pytest.mark.parametrize(
    ("wanted", "t"),
    [
        ({"frames": 4}, [0, 1 / 3, 2 / 3, 1]),
        ({"frames": 201}, np.arange(201) / 200),
        ({"times": [0.7, 1e-3, 0, 0.7]}, [0.7, 1e-3, 0, 0.7]),
        ({"times": 0.25}, [0.25]),
        ({"times": 0}, [0]),
    ],
)
def test_it_comes_at_the_times_asked_for(wanted, t):
    solution = solve(SPREADING, **wanted)
    np.testing.assert_array_equal(solution.t, t)
    assert np.abs(solution.u - spreading(solution.x, solution.t[:, None])).max() <= 1e-7


def test_a_zero_exterior_means_walls():
    solution = solve(with_tolerance(heat(initial="cos(pi*x/2)", exterior="zero"), 1e-8), 3)
    truth = np.outer(np.exp(-(np.pi**2) / 4 * solution.t), np.cos(np.pi * solution.x / 2))
    assert np.abs(solution.u - truth).max() <= 1e-8


def test_at_is_as_accurate_as_the_solution_even_at_times_that_were_not_asked_for():
    solution = solve(SPREADING, times=[0.4, 0.5])
    x = np.random.default_rng(0).uniform(-2, 2, 50)
    for t in (0.45, 1e-4, 1, np.array([[0], [0.01], [0.9]])):
        assert np.abs(solution.at(x=x, t=t) - spreading(x, t)).max() <= 1e-7


def test_at_wraps_in_the_plane():
    wave = heat(initial="sin(x)*cos(2*y)", X="pi", dim=2, exterior="periodic", T=0.1)
    solution = solve(with_tolerance(wave, 1e-5), 3)
    x, y = np.random.default_rng(0).uniform(-20, 20, (2, 50))
    assert solution.u.shape == (3, 128, 128)
    assert np.abs(solution.at(x=x, y=y, t=0.1) - np.exp(-0.5) * np.sin(x) * np.cos(2 * y)).max() <= 1e-5


def test_it_starts_from_the_data_themselves():
    solution = solve(with_tolerance(rod(initial="x > 0.3"), 1e-3), 2)
    np.testing.assert_array_equal(solution.u[0], solution.x > 0.3)
    assert solution.at(x=[0.2999999, 0.3000001], t=0).tolist() == [0, 1]


def test_a_pickle_with_a_lambda_answers_where_it_can():
    solution = solve(with_tolerance(heat(initial=lambda x: np.exp(-(x**2)), X=2), 1e-6), 3)
    revived = pickle.loads(pickle.dumps(solution))
    assert revived.error == solution.error and revived.at(x=0.123, t=0.5) == solution.at(x=0.123, t=0.5)
    np.testing.assert_array_equal(revived.at(x=revived.x, t=0), solution.u[0])
    for t in (0, 1e-4):
        with pytest.raises(ProblemError, match=r"^t: .*callables"):
            revived.at(x=0.123, t=t)


@pytest.mark.slow
def test_a_shortfall_is_a_warning_at_the_caller():
    with pytest.warns(UserWarning, match="^tolerance: ") as caught:
        solution = solve(OUT_OF_REACH, 2)
    assert solution.error > 1e-10 and [warning.filename for warning in caught] == [__file__]


def test_a_blow_up_is_an_error():
    blowing = with_tolerance(rod(source="u^2", initial="1", T=2, walls={"all": "sealed"}), 1e-3)
    with pytest.raises(ConvergenceError):
        solve(blowing)
    assert solve(blowing, times=0.5).u == pytest.approx(2, rel=1e-3)


def test_progress_cancels():
    def cancel(done, total):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        solve(SPREADING, progress=cancel)


def test_too_many_frames_are_refused():
    with pytest.raises(ProblemError, match=r"^frames: .*limit of 100,000"):
        solve(SPREADING, 10**9)


def test_the_shrinking_bump_stays_known_between_walls():
    bump = "max(1 - x^2, 0)^s"
    meshed = problem(diffusivity=bump, initial=bump, X=2, exterior="zero", h=1 / 128, tau=1 / 128)
    np.testing.assert_array_equal(exact(with_tolerance(meshed, 1e-3)).u, exact(meshed).u)


def test_a_formula_has_to_hold_beyond_open_sides():
    wave = {"initial": "cos(x)", "exact": "cos(x)*exp(-t)"}
    assert exact(with_tolerance(heat(**wave), 1e-3)).at(x=0.1, t=0.3) == pytest.approx(
        np.cos(0.1) * np.exp(-0.3), 1e-14
    )
    meshed = heat(**wave, source="x > 1.5")
    assert exact(meshed) is not None
    with pytest.warns(UserWarning, match="^exact: .*open sides"):
        assert exact(with_tolerance(meshed, 1e-3)) is None
