"""Problems with a memory: their keys, and their solutions against other solvers and against limits."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from samples import orders, problem, reference, rod
from scipy.integrate import solve_ivp

from fracheat import Problem, ProblemError, fit, solve
from fracheat.solver.analysis import regularity, walkers
from fracheat.solver.analysis.classical import classical_twin
from fracheat.solver.analysis.spreading import width_exponent
from fracheat.solver.problem.problem import equation_of
from fracheat.solver.time.history import History
from fracheat.solver.time.l1 import step_factors

DT, HALF = {"kind": "caputo", "alpha": 1}, {"kind": "caputo", "alpha": 0.5}
THREE = [
    HALF | {"tempering": 3},
    {"kind": "exchange", "rate": 40, "weight": 2},
    {"kind": "distributed", "density": "a"},
]
CASES = [case for case in reference("model_values")["cases"] if case["group"] == "memory"]


def exchange(rate, weight=1):
    return {"kind": "exchange", "rate": rate, "weight": weight}


def with_memory(*terms, **changes):
    return rod(alpha=None, memory=terms, **changes)


def to_tolerance(task, tolerance=1e-7):
    return solve(replace(task, h=None, tau=None, tolerance=tolerance), 5).u


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_the_reference_cases_converge_on_a_mesh(case):
    keys = {key: value for key, value in case["problem"].items() if key not in ("format", "observe")}
    keys |= {"X": 48} if "X" in keys else {"domain": [[0, 4]]} if "velocity" in keys else {}
    meshes = ({"h": (4 if "X" in keys else 1) / n, "tau": keys["T"] / 4 / n, "grading": 3} for n in (64, 128))
    found = (solve(Problem(**keys, **mesh)).at(x=case["x"], t=np.array(case["t"])[:, None]) for mesh in meshes)
    errors = [np.abs(u - case["u"]).max() for u in found]
    assert orders(errors).min() > 0.85 and errors[-1] < 0.01


def test_exchange_agrees_with_two_fields():
    rate, capacity, cells = 3.0, 1.5, 16
    x = np.linspace(0, 1, cells + 1)
    D = lambda x, t: 0.2 + x * t  # noqa: E731

    def two_fields(t, both):
        u, w = both.reshape(2, -1)
        mobile = D(x[1:-1], t) * np.diff(np.r_[0, u, 0], 2) * cells**2 + u * (1 - u) - capacity * rate * (u - w)
        return np.r_[mobile, rate * (u - w)]

    start = np.tile(np.sin(np.pi * x[1:-1]), 2)
    wanted = solve_ivp(two_fields, (0, 1), start, "Radau", rtol=1e-10, atol=1e-12).y[: cells - 1, -1]
    data = {"diffusivity": "0.2 + x*t", "source": "u*(1 - u)", "initial": "sin(pi*x)", "T": 1, "h": 1 / cells}
    runs = [solve(with_memory(DT, exchange(rate, capacity), **data, tau=1 / n), 2).u[-1, 1:-1] for n in (128, 256)]
    assert orders([np.abs(u - wanted).max() for u in runs]) == pytest.approx(1, abs=0.02)
    assert 2 * runs[1] - runs[0] == pytest.approx(wanted, abs=5e-6)


@pytest.mark.parametrize(
    ("terms", "limit", "distance"),
    [
        ([HALF | {"tempering": 1e-18}], {"alpha": 0.5}, 1e-9),
        ([HALF | {"tempering": 1e9, "weight": 2 * 1e9**0.5}], {"alpha": 1}, 1e-6),
        ([DT, exchange(1e9, 3)], {"alpha": 1, "diffusivity": 1 / 4}, 1e-6),
        ([DT, exchange(1e-7, 3)], {"alpha": 1}, 1e-7),
        ([{"kind": "distributed", "density": "exp(-((a - 0.6)/1e-4)^2)/1e-4/sqrt(pi)"}], {"alpha": 0.6}, 1e-7),
        ([HALF | {"weight": 3}, HALF], {"alpha": 0.5, "diffusivity": 1 / 4}, 1e-9),
    ],
)
def test_limits(terms, limit, distance):
    own, other = with_memory(*terms), rod(**limit)
    assert solve(own).u == pytest.approx(solve(other).u, abs=distance)
    assert to_tolerance(own) == pytest.approx(to_tolerance(other), abs=distance + 2e-7)


@pytest.mark.parametrize("grading", [1, 4])
@pytest.mark.parametrize("terms", [THREE, [exchange(1e-7)], [exchange(1e9)], [DT, exchange(2000, 1e4)]])
def test_each_level_is_a_mean_of_the_earlier_ones_with_the_weights_of_the_kernel(terms, grading):
    equation = equation_of(with_memory(*terms, tau=0.1 / 50, grading=grading))
    memory, t = equation.memory, equation.times
    c, weights = step_factors(memory, t), np.eye(50)
    history = History(memory, t, c, 50)
    for n in range(50):  # point k has an increment of 1 in step k, and no other
        weights[n] -= (term := history.next_term())
        term[:] = np.arange(50) == n
    since = t[1:, None] - t
    integrals = np.where(since > 0, memory.integral(np.maximum(since, 1e-99)), 0)
    assert weights == pytest.approx(-c[:, None] * np.diff(integrals) / np.diff(t), abs=1e-8)
    assert np.tril(np.diff(weights, prepend=0)).min() > -1e-10


def test_a_memory_is_saved_with_its_formulas_and_follows_its_parameters(tmp_path):
    terms = [HALF | {"alpha": "q"}, exchange("1/L", "2*q"), {"kind": "distributed", "density": "L^a"}]
    task = with_memory(*terms, parameters={"q": 0.25, "L": 4}, source="alpha")
    task.save(tmp_path / "p.toml")
    assert Problem.load(tmp_path / "p.toml") == task == pickle.loads(pickle.dumps(task))
    assert (task.to_dict()["format"], task.to_dict()["memory"], task.alpha) == (3, terms, None)
    numbers = with_memory(HALF, exchange(0.125), {"kind": "distributed", "density": "8^a"}, source=0.5)
    assert np.array_equal(solve(replace(task, parameters={"q": 0.5, "L": 8})).u, solve(numbers).u)
    solution = solve(replace(task, h=None, tau=None, tolerance=1e-4))
    assert pickle.loads(pickle.dumps(solution)).at(x=0.3, t=0.05) == solution.at(x=0.3, t=0.05)
    assert (problem().to_dict()["format"], problem(alpha=1.5).to_dict()["format"]) == (1, 3)


@pytest.mark.parametrize(
    ("changes", "key", "cause"),
    [
        ({"memory": [DT, exchange(1, -1)]}, "memory[1].weight", "between 0"),
        ({"memory": [DT, exchange(-1)]}, "memory[1].rate", "between 0"),
        ({"memory": HALF | {"tempering": -1}}, "memory[0].tempering", "between 0"),
        ({"memory": {"kind": "distributed", "density": "a - 1e-4"}}, "memory[0].density", "must not be negative"),
        ({"memory": {"kind": "distributed", "density": "1/a"}}, "memory[0].density", "no finite integral"),
        ({"memory": {"kind": "distributed", "density": "x"}}, "memory[0].density", "x"),
        (
            {"memory": {"kind": "distributed", "density": "a"}, "parameters": {"a": 1}},
            "memory[0].density",
            "parameter a",
        ),
        ({"memory": [HALF | {"weight": 0}, exchange(1, 0)]}, "memory", "the weight 0"),
        ({"memory": [exchange(0), {"kind": "distributed", "density": 0}]}, "memory", "no derivative"),
        ({"memory": []}, "memory", "1 to 16 terms"),
        ({"memory": {"kind": "caputo", "alpha": 1.5}}, "memory[0].alpha", "alone"),
        ({"memory": HALF, "alpha": 1.5}, "alpha", "wave"),
        ({"memory": HALF, "alpha": 0.5}, "alpha", "beside `memory`"),
        ({}, "alpha", "is missing"),
        ({"alpha": 1, "initial_rate": "x"}, "initial_rate", "above 1"),
        ({"memory": HALF, "initial_rate": 1}, "initial_rate", "above 1"),
        ({"alpha": 1.5, "velocity": ["1"]}, "velocity", "up to 1"),
        ({"alpha": 2, "diffusivity": "1 + u"}, "diffusivity", "cannot depend on u"),
    ],
)
def test_refusals(changes, key, cause):
    with pytest.raises(ProblemError, match=cause) as refusal:
        rod(**{"alpha": None} | changes)
    assert refusal.value.key == key


def test_the_views_of_one_order_decline_other_memories_and_waves():
    tempered, wave = problem(alpha=None, memory=THREE), problem(alpha=1.5, initial_rate="exp(-x^2)")
    for task in (tempered, wave):
        assert regularity.obstacle(equation_of(task)) and width_exponent(equation_of(task)) is None
        assert np.array_equal(solve(classical_twin(task)).u, solve(problem(1, alpha=1)).u)
    assert "wave" in walkers.obstacle(equation_of(wave))
    assert not regularity.obstacle(equation_of(problem(alpha=None, memory=HALF)))


@pytest.mark.parametrize("terms", [THREE, [DT, exchange(5, 4)]])
def test_walkers_follow_any_memory(terms):
    task = with_memory(*terms, initial="1 + cos(pi*x)", walls={"all": "sealed"}, T=0.3, tau=1e-3)
    walk = walkers.random_walk(task, 8000, 1, lambda *_: None)
    amplitudes = 2 * (walk.density * np.cos(np.pi * walk.x)).mean(axis=1)
    assert amplitudes[16:] == pytest.approx(solve(task).at(x=0, t=walk.t[16:]) - 1, abs=0.05)


@pytest.mark.slow
def test_the_numbers_of_a_memory_are_fitted_and_an_exchange_is_no_anomaly():
    truth = with_memory(DT, exchange(3, 2), initial="sin(pi*x)", T=1, h=None, tau=None, tolerance=1e-7)
    t = np.geomspace(0.01, 1, 16)
    u = solve(truth).at(x=0.5, t=t) + np.random.default_rng(2).normal(0, 1e-3, len(t))
    start = replace(truth, memory=[DT, exchange(1, 1)], diffusivity=0.5)
    result = fit(start, {"t": t, "x": 0.5 + 0 * t, "u": u}, ["rate", "memory[1].weight", "D"])
    assert result.values == pytest.approx({"rate": 3, "memory[1].weight": 2, "D": 1}, rel=0.03)
    assert result.is_anomalous is None
