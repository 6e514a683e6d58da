"""`times=` and `Solution.at` on a mesh, and on exact solutions."""

import copy
import pickle

import numpy as np
import pytest
from samples import heat, orders, problem, rod
from scipy.special import erf

from fracheat import ConvergenceError, ProblemError, Solution, exact, solve


def linear_in_time(whole, t):
    return np.array([np.interp(t, whole.t, column) for column in whole.u.T]).T


@pytest.mark.parametrize("grading", [1, 3])
def test_times_come_as_given_and_linear_between_levels(grading):
    task, times = problem(grading=grading), [0.7, 0, 1e-5, 0.7, 1, 0.125]
    whole, some = solve(task), solve(task, times=times)
    assert some.t.tolist() == times and some.error is None
    np.testing.assert_allclose(some.u, linear_in_time(whole, times), rtol=0, atol=1e-15)
    np.testing.assert_array_equal(some.u[[1, 4, 5]], whole.u[np.searchsorted(whole.t, [0, 1, 0.125])])


def test_one_time_needs_no_list_and_rounding_is_forgiven():
    task = problem(T=0.3, tau=0.1)
    np.testing.assert_array_equal(solve(task, times=3 * 0.1).u, solve(task).u[-1:])
    np.testing.assert_array_equal(solve(task, times=0).u, solve(task).u[:1])


def test_no_step_is_taken_past_the_last_time():
    blowing, calls = rod(source="u^2", initial="100*x*(1 - x)", T=1, tau=1 / 1024), []
    with pytest.raises(ConvergenceError):
        solve(blowing)
    assert np.isfinite(solve(blowing, times=[0.01], progress=lambda *call: calls.append(call)).u).all()
    assert calls[-1] == (11, 11)


@pytest.mark.parametrize("run", [solve, exact])
@pytest.mark.parametrize(
    ("times", "words"),
    [
        ([0.5, 1.001], "between 0 and 1, not 1.001"),
        ([-1e-300], "between 0 and 1"),
        ([0.1, np.nan], "finite"),
        ([], "flat list"),
        ([[0.1, 0.2]], "flat list"),
        ([[0.1], [0.2, 0.3]], "real numbers"),
        ("0.5", "real numbers"),
        ([True], "real numbers"),
        ([0.5j], "real numbers"),
        (np.zeros(100_001), "limit of 100,000"),
    ],
)
def test_bad_times_are_refused(run, times, words):
    with pytest.raises(ProblemError, match=f"^times: .*{words}"):
        run(problem(), times=times)


def test_times_are_refused_beside_frames_and_beyond_memory():
    with pytest.raises(ProblemError, match=r"^times: cannot stand beside frames"):
        solve(problem(), 5, times=[1])
    with pytest.raises(ProblemError, match=r"^times: .*GB; ask for fewer"):
        solve(problem(dim=2, h=1 / 128), times=np.linspace(0, 1, 100_000))


@pytest.mark.parametrize("dim", [1, 2, 3])
def test_at_its_own_points_a_solution_gives_its_values(dim):
    solution = solve(
        problem(dim=dim, h=0.5, initial="exp(-x^2) + " + "xyz"[dim - 1] + "/9*exp(-x^2)", exterior="zero"), 3
    )
    t, *places = np.meshgrid(solution.t, *solution.axes, indexing="ij", sparse=True)
    np.testing.assert_array_equal(solution.at(**dict(zip("xyz", places, strict=False)), t=t), solution.u)


@pytest.mark.parametrize(
    "place",
    [
        {"domain": [[0, 2], [-1, 0]], "walls": {"all": "sealed"}},
        {"domain": [[0, 2], [-1, 0]], "walls": {"left": "periodic", "right": "periodic", "all": "sealed"}},
    ],
)
def test_between_points_it_is_of_third_order(place):
    x, y = np.random.default_rng(0).uniform([0, -1], [2, 0], (4000, 2)).T
    solutions = (solve(rod(initial="sin(pi*x + 1)*exp(y)", h=h, **place), times=0) for h in (1 / 64, 1 / 128, 1 / 256))
    errors = [np.abs(each.at(x=x, y=y, t=0) - np.sin(np.pi * x + 1) * np.exp(y)).max() for each in solutions]
    assert orders(errors) == pytest.approx(3, abs=0.2)


@pytest.mark.parametrize("edge", [0.01, 0.04, 0.07, 0.51, 0.95, 0.99])
def test_a_jump_is_not_overshot(edge):
    values = solve(rod(initial=f"x > {edge}"), times=0).at(x=np.linspace(0, 1, 1001), t=0)
    assert values.min() == 0 and values.max() == 1 and np.diff(values).min() >= 0


def test_a_periodic_axis_wraps():
    solution, x = solve(problem(X="pi", exterior="periodic", initial="sin(x)")), np.linspace(-np.pi, np.pi, 77)
    for turns in (-3, 1):
        np.testing.assert_allclose(solution.at(x=x + 2 * np.pi * turns, t=0.3), solution.at(x=x, t=0.3), atol=1e-14)
    np.testing.assert_allclose(solution.at(x=x, t=0), np.sin(x), atol=2e-4)


@pytest.mark.parametrize("kept", [{}, {"frames": 2}, {"times": [0.26, 0.24]}, {"times": [0.26, 0.27]}, {"times": 0}])
def test_what_was_kept_does_not_change_the_answer(kept):
    task, t = problem(), np.array([0.265, 0.25, 0.01, 0.93])
    solution, truth = solve(task, **kept), linear_in_time(solve(task), t)
    for time, values in zip(t, truth, strict=True):
        np.testing.assert_allclose(solution.at(x=solution.x, t=time), values, rtol=0, atol=1e-15)
    np.testing.assert_allclose(solution.at(x=solution.x, t=t[:, None]), truth, rtol=0, atol=1e-15)


def test_shapes_follow_numpy():
    solution = solve(problem())
    assert isinstance(solution.at(x=0, t=1), float)
    assert solution.at(x=np.zeros((2, 1, 3)), t=np.ones((4, 1))).shape == (2, 4, 3)
    assert solution.at(x=[], t=0.5).shape == (0,)


@pytest.mark.parametrize(
    ("point", "words"),
    [
        ({"x": 4.01, "t": 1}, "x: must lie between -4 and 4, not 4.01"),
        ({"x": 0, "t": 1.5}, "t: must lie between 0 and 1"),
        ({"x": np.inf, "t": 1}, "x: must be finite"),
        ({"x": None, "t": 1}, "x: is missing"),
        ({"x": 0, "t": None}, "t: must be real numbers"),
        ({"x": 0, "y": 0, "t": 1}, "y: is no axis"),
        ({"x": [0, 1], "t": [0, 0.5, 1]}, "t: .*does not broadcast"),
        ({"x": np.zeros(10**6), "t": np.zeros((10**6, 1))}, "x: .*memory"),
    ],
)
def test_a_bad_point_is_refused(point, words):
    with pytest.raises(ProblemError, match=f"^{words}"):
        solve(problem(), 2).at(**point)


def test_a_pickle_keeps_formulas_and_drops_callables():
    truth = solve(problem()).at(x=0.3, t=[0.4, 1])
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(solve(problem(), 2))).at(x=0.3, t=[0.4, 1]), truth)
    solution = solve(problem(initial=lambda x: np.exp(-(x**2))), 2)
    assert copy.deepcopy(solution).at(x=0.3, t=0.4) == pytest.approx(truth[0])
    revived = pickle.loads(pickle.dumps(solution))
    assert revived.at(x=0.3, t=1) == pytest.approx(truth[1])
    with pytest.raises(ProblemError, match=r"^t: 0.4 .*callables"):
        revived.at(x=0.3, t=[1, 0.4])


def test_a_callable_that_has_changed_is_not_solved_again():
    first, last = [solve(problem(diffusivity=lambda x: k + 0 * x), 2) for k in (1, 2)]  # noqa: B023
    assert last.at(x=0, t=0.5) == pytest.approx(solve(problem(diffusivity=2)).at(x=0, t=0.5))
    with pytest.raises(ProblemError, match="now gives other values"):
        first.at(x=0, t=0.5)


def test_a_solution_made_by_hand_answers_at_its_own_times():
    x = np.array([0, 0.1, 0.4, 0.5, 1])
    solution = Solution(x, np.array([0.0, 1.0]), np.array([x, x**2]))
    assert solution.error is None and solution.at(x=0.75, t=1) == pytest.approx(0.75**2)
    with pytest.raises(ProblemError, match=r"^t: 0.5 was not kept"):
        solution.at(x=0, t=0.5)


def spreading(x, t):
    return np.exp(-(x**2) / (1 + 4 * t)) / np.sqrt(1 + 4 * t)


@pytest.mark.parametrize(("formula", "accuracy"), [(None, 2e-7), ("exp(-x^2/(1 + 4*t))/sqrt(1 + 4*t)", 1e-15)])
def test_an_exact_solution_stays_exact_between_coarse_points(formula, accuracy):
    task, times = heat(initial="exp(-x^2)", X=4, h=0.25, exact=formula), np.array([0.77, 1e-4, 0])
    truth = exact(task, times=times)
    np.testing.assert_allclose(truth.u, spreading(truth.x, times[:, None]), rtol=0, atol=accuracy)
    x, t = np.random.default_rng(1).uniform([-4, 0], [4, 1], (200, 2)).T
    t[0] = 0
    np.testing.assert_allclose(pickle.loads(pickle.dumps(truth)).at(x=x, t=t), spreading(x, t), rtol=0, atol=accuracy)


def test_an_exact_solution_is_checked_at_an_early_time():
    truth = exact(heat(initial="x > 0.03", h=0.125, tau=0.5), times=[1e-4])
    np.testing.assert_allclose(truth.u[0], (1 + erf((truth.x - 0.03) / 0.02)) / 2, rtol=0, atol=1e-6)


@pytest.mark.parametrize("method", [{}, {"h": None, "tau": None, "tolerance": 1e-3}], ids=["mesh", "tolerance"])
def test_masked_places_and_times_give_masked_values(method):
    solution = solve(problem(**method))
    x, t = np.ma.masked_invalid([0.5, np.nan, 1]), np.ma.masked_equal([[0.5], [-999]], -999)
    values = solution.at(x=x, t=t)
    assert values.mask.tolist() == [[False, True, False], [True] * 3]
    assert values.compressed() == pytest.approx(solution.at(x=[0.5, 1], t=0.5), rel=1e-12)
    assert solution.at(x=list(x), t=0.5).mask.tolist() == [False, True, False]
    assert solution.at(x=np.ma.masked, t=0.5) is np.ma.masked
    with pytest.raises(ProblemError, match="times: has masked entries"):
        solve(problem(**method), times=t.ravel())
