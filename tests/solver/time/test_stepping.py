import itertools
import math

import dense
import numpy as np
import pytest
from samples import fractional, orders, problem, reference
from scipy.special import erf, erfcx

import fracheat
from fracheat.solver.memory import memory_of_order
from fracheat.solver.problem.problem import equation_of
from fracheat.solver.space.lattice.linear import conjugate_gradients
from fracheat.solver.support import compilation


def assert_agrees(u, twin):
    assert np.abs(u - twin).max() <= 1e-8 * np.abs(twin).max()


@pytest.mark.parametrize("case", reference("scheme_values")["cases"], ids=lambda case: case["name"])
def test_reference_values(case):
    solution = fracheat.solve(fracheat.Problem.from_dict(case["problem"]))
    assert list(solution.u.shape) == case["shape"]
    for value in case["values"]:
        assert solution.t[value["n"]] == pytest.approx(value["t"], rel=1e-12)
        assert solution.x[value["index"]] == pytest.approx(value["at"], abs=1e-12)
        assert solution.u[(value["n"], *value["index"])] == pytest.approx(value["u"], abs=1e-9)


@pytest.mark.parametrize("exterior", ["zero", "frozen", "periodic"])
@pytest.mark.parametrize(("alpha", "s"), list(itertools.product([0.01, 0.3, 0.75, 0.999, 1], [0.01, 0.4, 0.99, 1])))
def test_agrees_with_dense_solve(alpha, s, exterior):
    data = {"diffusivity": "1/(1 + x^2 + t^2)", "initial": "erf(3*x - 1) + 2*exp(-4*x^2)", "source": "t*cos(x)"}
    solution = fracheat.solve(problem(s, alpha=alpha, exterior=exterior, tau=1 / 100, **data))
    x = solution.x
    matrix = dense.fractional_matrix(s, 1 / 8, len(x), periodic=exterior == "periodic")
    inflow = dense.inflow_from_two_levels(s, 1 / 8, len(x), -1, 1) if exterior == "frozen" else 0
    initial = erf(3 * x - 1) + 2 * np.exp(-4 * x**2)
    twin = dense.march(
        alpha, solution.t, matrix, lambda t: 1 / (1 + x**2 + t**2), initial, lambda t: t * np.cos(x), inflow
    )
    assert_agrees(solution.u, twin)


HARD_MEDIA = {
    "nine decades": lambda x, t: 10 ** (4.5 * np.sin(2 * x) - 1.5),
    "jumps": lambda x, t: 1e-6 + 1e3 * (np.sin(3 * x) > 0),
    "noise": lambda x, t: 10 ** (4.5 * np.sin(1e5 * x**2) - 1.5),
    "zero on half": lambda x, t: 1.0 * (x > 0),
    "zero at first": lambda x, t: max(t - 0.3, 0) / (1 + x**2),
    "moving edge": lambda x, t: 1e3 * (x > 4 * t - 2),
    "underflowing": lambda x, t: np.exp(-50 * x**2 * (1 + t)),
}


@pytest.mark.parametrize("exterior", ["zero", "periodic"])
@pytest.mark.parametrize(("alpha", "s"), [(0.02, 0.99), (0.5, 0.6), (1, 0.1), (0.7, 1)])
@pytest.mark.parametrize("medium", HARD_MEDIA)
@pytest.mark.slow
def test_hard_media_agree_with_dense_solve(medium, alpha, s, exterior):
    D = HARD_MEDIA[medium]
    data = {"diffusivity": D, "initial": "|x| < 1", "source": "sin(x + t)"}
    solution = fracheat.solve(problem(s, alpha=alpha, h=1 / 32, tau=1 / 24, exterior=exterior, **data))
    x = solution.x
    matrix = dense.fractional_matrix(s, 1 / 32, len(x), periodic=exterior == "periodic")
    assert_agrees(
        solution.u, dense.march(alpha, solution.t, matrix, lambda t: D(x, t), abs(x) < 1, lambda t: np.sin(x + t))
    )


@pytest.mark.parametrize(
    ("alpha", "grading", "steps"), [(0.1, 19, 200), (0.02, 99, 60), (0.9, 1, 3000), (0.3, 1, 3000), (1, 3, 500)]
)
def test_long_and_graded_runs_agree_with_dense_solve(alpha, grading, steps):
    data = {"diffusivity": "1 + sin(9*t)", "exterior": "zero"}
    solution = fracheat.solve(problem(alpha=alpha, grading=grading, T=5, tau=5 / steps, h=1 / 4, **data))
    matrix = dense.fractional_matrix(0.75, 1 / 4, 33)
    assert_agrees(
        solution.u, dense.march(alpha, solution.t, matrix, lambda t: 1 + np.sin(9 * t), np.exp(-(solution.x**2)))
    )


@pytest.mark.parametrize("medium", [*HARD_MEDIA, "steady"])
@pytest.mark.parametrize(("h", "grading"), [(1 / 32, 1), (1 / 32, 2), (4, 1)])
def test_the_heat_equation_over_many_blocks_of_steps_agrees_with_dense_solve(medium, h, grading):
    D = HARD_MEDIA.get(medium, lambda x, t: 1 + x**2)
    data = {"diffusivity": "1 + x^2" if medium == "steady" else D, "initial": "erf(9*x)", "source": "sin(x + 5*t)"}
    solution = fracheat.solve(problem(1, alpha=1, h=h, tau=1 / 300, grading=grading, exterior="frozen", **data))
    x = solution.x
    matrix, inflow = dense.fractional_matrix(1, h, len(x)), dense.inflow_from_two_levels(1, h, len(x), -1, 1)
    twin = dense.march(1, solution.t, matrix, lambda t: D(x, t), erf(9 * x), lambda t: np.sin(x + 5 * t), inflow)
    assert_agrees(solution.u, twin)


@pytest.mark.parametrize(("alpha", "s"), [(1, 1), (0.999, 1), (1, 0.5)])
def test_an_overflow_is_reported_with_its_time(alpha, s):
    with pytest.raises(fracheat.ConvergenceError, match=r"t = 0\.505"):
        fracheat.solve(problem(s, alpha=alpha, h=1 / 64, tau=1 / 200, source="1e300*(t > 0.501)"))


@pytest.mark.parametrize(("alpha", "s"), [(1, 1), (0.5, 1)])
def test_progress_counts_every_step_of_a_direct_solve(alpha, s):
    reports = []
    fracheat.solve(problem(s, alpha=alpha, h=1 / 64, tau=1 / 200), 2, progress=lambda *report: reports.append(report))
    assert reports == [(done, 200) for done in range(1, 201)]


@pytest.mark.parametrize(
    "formula", ["(x > 0)*sqrt(x)*t", "t*sin(x)/x", "t", "(x > t)*ml(alpha, -x^2)", "+".join(["t*cos(x)"] * 9)]
)
def test_a_field_in_time_equals_the_plain_field(formula):
    field, x = equation_of(problem(source=formula)).source, np.linspace(-1, 1, 9)
    at = field.in_time(x)
    for t in np.array([[[0.0], [0.3]], [[0.6], [1.0]]]):
        assert np.array_equal(at(t), field(x, t))


@pytest.mark.parametrize(("dim", "h"), [(2, 1 / 4), (3, 1 / 2)])
def test_more_dimensions_agree_with_dense_solve(dim, h):
    powers = [0.3, 0.95, 0.6][:dim]
    operator = [fractional(s, axis=axis) for s, axis in zip(powers, "xyz", strict=False)]
    data = {"diffusivity": "1e3*(x + y > t) + 1e-6*(y > 0)", "initial": "exp(-x^2 - 2*y^2)", "exterior": "zero"}
    solution = fracheat.solve(problem(operator=operator, dim=dim, X=2, h=h, tau=1 / 20, **data))
    n = len(solution.x)
    x, y = (axis.ravel() for axis in np.meshgrid(*[solution.x] * dim, indexing="ij")[:2])
    matrix = sum(
        np.kron(np.kron(np.eye(n**axis), dense.fractional_matrix(s, h, n)), np.eye(n ** (dim - 1 - axis)))
        for axis, s in enumerate(powers)
    )
    twin = dense.march(
        0.5, solution.t, matrix, lambda t: 1e3 * (x + y > t) + 1e-6 * (y > 0), np.exp(-(x**2) - 2 * y**2)
    )
    assert_agrees(solution.u.reshape(len(twin), -1), twin)


@pytest.mark.parametrize("size", [1e-200, 1e200])
def test_the_size_of_the_data_does_not_matter(size):
    data = {"diffusivity": "1/(1 + x^2 + t)"}
    assert_agrees(
        fracheat.solve(problem(initial=f"{size}*erf(x)", **data)).u / size,
        fracheat.solve(problem(initial="erf(x)", **data)).u,
    )


@pytest.mark.parametrize(("alpha", "shortest"), list(itertools.product([1e-4, 0.01, 0.5, 0.999], [0.05, 1e-5, 1e-60])))
def test_exponential_sum(alpha, shortest):
    _, rates, weights = memory_of_order(alpha).exponential_sum(shortest, 1)
    t = np.geomspace(shortest, 1, 2000)
    assert np.abs(np.exp(-np.outer(t, rates)) @ weights * t**alpha * math.gamma(1 - alpha) - 1).max() < 1e-10


@pytest.mark.parametrize(
    ("grading", "where", "order"), [(1, slice(-1, None), 1), (1, slice(None), 0.5), (3, slice(None), 1.5)]
)
def test_order_in_time(grading, where, order):
    # A jump of π/3 leaves sin x with the rate 1, and has no error in space.
    data = {
        "operator": [{"kind": "jump", "z": ["pi/3"]}],
        "initial": "sin(x)",
        "X": "pi",
        "h": "pi/6",
        "exterior": "periodic",
    }
    errors = []
    for steps in (512, 1024, 2048):
        solution = fracheat.solve(problem(tau=1 / steps, grading=grading, **data))
        errors.append(np.abs(solution.u - np.outer(erfcx(np.sqrt(solution.t)), np.sin(solution.x)))[where].max())
    assert orders(errors) == pytest.approx(order, abs=0.05)


def test_order_in_space():
    # u = (1 + t)·sin x is linear in time, where L1 is exact.
    source = "(t^(1 - alpha)/gamma(2 - alpha) + 1 + t)*sin(x)"
    runs = [
        fracheat.solve(problem(initial="sin(x)", source=source, X="pi", h=math.pi / n, exterior="periodic"))
        for n in (8, 16, 32)
    ]
    assert orders([np.abs(run.u - np.outer(1 + run.t, np.sin(run.x))).max() for run in runs]) == pytest.approx(
        2, abs=0.02
    )


def test_threads_give_the_same_result(monkeypatch):
    task = problem(
        dim=2, initial="exp(-x^2 - y^2)", diffusivity="1/(1 + x^2 + t)", h=1 / 16, tau=1 / 20, exterior="zero"
    )
    monkeypatch.setattr(compilation, "_thread_limit", 1)
    alone = fracheat.solve(task, frames=3).u
    monkeypatch.setattr(compilation, "_thread_limit", 2)
    assert compilation.threads_for(129**2) == 2
    monkeypatch.setattr(compilation, "_POINTS_PER_THREAD", 1000)
    assert compilation.threads_for_sweeps(129**2) == 2
    assert_agrees(fracheat.solve(task, frames=3).u, alone)


def test_an_unconverged_step_is_an_error(monkeypatch):
    monkeypatch.setattr(conjugate_gradients, "MAX_ITERATIONS", 2)
    with pytest.raises(fracheat.ConvergenceError, match="step 1 of 32"):
        fracheat.solve(problem(diffusivity="1/(1 + x^2)"))


@pytest.mark.parametrize(
    "data",
    [{"diffusivity": "1e308", "h": 1 / 64}, {"source": "1e308", "T": 1e6, "tau": 1e5}, {"initial": "1e308*sin(9*x)"}],
)
def test_overflow_is_an_error(data):
    with pytest.raises(fracheat.ConvergenceError):
        fracheat.solve(problem(**data))


def test_progress_is_reported_and_can_cancel():
    seen = []
    fracheat.solve(problem(), progress=lambda done, total: seen.append((done, total)))
    assert seen == sorted(seen) and set(seen) >= {(n, 32) for n in range(1, 33)}

    def stop(done, total):
        seen.append(done)
        if done == 5:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        fracheat.solve(problem(), progress=stop)
    assert seen[-1] == 5
