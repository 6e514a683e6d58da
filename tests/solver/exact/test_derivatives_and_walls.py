"""Exact solutions under memories, for waves and at spectral walls, against the reference cases and plain series."""

import numpy as np
import pytest
from pymittagleffler import mittag_leffler
from samples import fractional, reference, rod

from fracheat import Problem, exact, solve

CASES = [case for case in reference("model_values")["cases"] if case["group"] in ("memory", "waves", "spectral")]
# Drift, a flux, a reaction and a wall that moves have no exact solution under one Caputo term either.
WITHOUT = [
    "two-region column",
    "column with tempered trapping",
    "a reaction under two orders",
    "a wall that starts to move",
]
DIGITS = {"h": None, "tau": None, "tolerance": 1e-7}


def spectral(value):
    return {"value": value, "spectral": True}


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_the_reference_cases(case):
    keys = {name: value for name, value in case["problem"].items() if name != "observe"}
    found = exact(Problem.from_dict(keys | {"h": 1 / 20, "tau": keys["T"] / 32}), times=case["t"])
    if case["name"] in WITHOUT:
        assert found is None
    else:
        assert found.at(x=case["x"], t=np.array(case["t"])[:, None]) == pytest.approx(np.array(case["u"]), abs=1e-6)


@pytest.mark.parametrize("alpha", [1.3, 2])
def test_a_wave_on_a_ring_with_an_initial_rate(alpha):
    task = rod(
        alpha=alpha,
        operator=fractional(0.4),
        walls={"all": "periodic"},
        T=2,
        tau=0.1,
        initial="cos(2*pi*x)",
        initial_rate="1 + sin(4*pi*x)",
    )
    found = exact(task)
    x, t = found.x, found.t[1:, None]

    def mode(k, beta):
        return mittag_leffler(-(k**0.8) * t**alpha + 0j, alpha, beta).real

    wanted = mode(2 * np.pi, 1) * np.cos(2 * np.pi * x) + t + t * mode(4 * np.pi, 2) * np.sin(4 * np.pi * x)
    assert found.u[1:] == pytest.approx(wanted, abs=1e-6)


@pytest.mark.parametrize("dim", [2, 3])
def test_a_product_of_sines_between_spectral_walls(dim):
    shape = "*".join(["sin(pi*x)", "sin(pi*y)", "sin(2*pi*z)"][:dim])
    task = rod(
        alpha=0.6,
        operator=fractional(0.3),
        domain=[[0, 1]] * dim,
        h=1 / 8,
        walls={"all": spectral(2)},
        initial=f"2 + {shape}",
    )
    found, rate = exact(task, 3), (np.pi**2 * (2 if dim == 2 else 6)) ** 0.3
    factor = mittag_leffler(-rate * 0.1**0.6, 0.6, 1).real
    assert found.u[-1] - 2 == pytest.approx((found.u[0] - 2) * factor, abs=1e-5)


ENDS = {"left": spectral(1), "right": spectral(-2)}
PLANE = {"domain": [[0, 1], [2, 2.5]], "h": 1 / 16, "initial": "0"}


@pytest.mark.parametrize(
    ("keys", "accuracy"),
    [
        ({"walls": ENDS}, 1e-6),
        ({"walls": ENDS, "source": "cos(x) - 3*u", "alpha": 0.5}, 1e-6),
        ({"walls": {"left": spectral(1), "right": "open"}, "initial": "0", "T": 1}, 1e-6),
        (
            {
                "walls": {"left": "sealed", "right": spectral(1)},
                "operator": [{"kind": "relativistic", "s": 0.5, "m": 2}, {"kind": "laplacian"}],
            },
            1e-6,
        ),
        (
            PLANE
            | {"walls": {"left": spectral(1), "right": spectral(0), "all": "sealed"}, "initial": "x*y", "source": "-u"},
            1e-3,
        ),
        (
            PLANE
            | {
                "walls": {"all": spectral(1)},
                "source": "-u",
                "operator": [fractional(0.75), fractional(0.5, axis="y")],
            },
            1e-3,
        ),
    ],
)
def test_spectral_walls_with_values_agree_with_the_elements(keys, accuracy):
    task = rod(**{"operator": fractional(0.75)} | keys)
    found = exact(task, times=[task.T])
    places = dict(zip("xy", np.ix_(*(x[1:-1] for x in found.axes)), strict=False))
    solved = solve(rod(**{"operator": fractional(0.75)} | keys | DIGITS | {"tolerance": accuracy / 5}), times=[task.T])
    assert found.u[(0, *[slice(1, -1)] * task.dim)] == pytest.approx(solved.at(t=task.T, **places), abs=accuracy)


@pytest.mark.parametrize(
    "keys",
    [
        {"operator": fractional(0.5), "walls": {"left": spectral(0), "right": {"value": 0}}},
        {"region": "x < 0.7"},
        {"region": "x^2 + y^2 < 1", "domain": [[-1, 1]] * 2, "h": 1 / 8},
    ],
)
def test_a_restricted_wall_or_a_region_has_none(keys):
    assert exact(rod(**keys)) is None


def test_a_formula_for_the_other_operator_gets_a_hint():
    sine = {"operator": fractional(0.5), "initial": "sin(pi*x)", "exact": "exp(-pi*t)*sin(pi*x)"}
    assert exact(rod(**sine, walls={"all": spectral(0)})).u[-1].max() == pytest.approx(np.exp(-np.pi / 10))
    with pytest.warns(UserWarning, match="give the walls spectral = true"):
        assert exact(rod(**sine)) is None
    getoor = {"operator": fractional(0.5), "domain": [[-1, 1]], "source": 1} | dict.fromkeys(
        ["initial", "exact"], "sqrt(max(1 - x^2, 0))"
    )
    with pytest.warns(UserWarning, match="remove `spectral`"):
        exact(rod(**getoor, walls={"all": spectral(0)}))


def test_a_wave_that_starts_at_another_rate_is_no_solution():
    keys = {"alpha": 2, "walls": {"all": "periodic"}, "initial": "sin(2*pi*x)", "exact": "sin(2*pi*(x - t))", "T": 1}
    with pytest.warns(UserWarning, match="where initial_rate is 0"):
        standing = exact(rod(**keys), times=[0.25])
    travelling = exact(rod(**keys, initial_rate="-2*pi*cos(2*pi*x)"), times=[0.25])
    assert np.abs(standing.u).max() < 1e-6 and np.abs(travelling.u).max() == pytest.approx(1)
