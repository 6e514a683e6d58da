"""A supply and an inflow add exactly what they state, and nothing is lost on the way."""

import numpy as np
import pytest

import fracheat
from fracheat import Problem, ProblemError

MEMORIES = [
    [{"kind": "caputo", "alpha": 1}],
    [{"kind": "caputo", "alpha": 0.4}],
    [{"kind": "caputo", "alpha": 0.7, "tempering": 3, "weight": 2}],
    [{"kind": "caputo", "alpha": 1}, {"kind": "exchange", "rate": 5, "weight": 0.6}],
]


def drawn(seed, on_a_mesh):
    """A conservative problem without a source or an open side, and a function for all that its supply has added."""
    rng = np.random.default_rng(seed)

    def pick(*options):
        return options[rng.integers(len(options))]

    dim = 2 if on_a_mesh and seed % 3 == 0 else 1
    shape = "flat" if on_a_mesh else pick("flat", "cylinder", "sphere")
    sides, end = ["left", "right", "bottom", "top"][: 2 * dim], float(rng.uniform(0.1, 0.9))
    kinds = ["sealed", {"value": "0.5 + t"}, {"value": 0}, {"flux": "2*(1 - u)"}, {"inflow": f"3*t*(t < {end!r})"}]
    keys = {
        "memory": MEMORIES[seed % 4],
        "operator": {"kind": "laplacian"},
        "conservative": True,
        "shape": shape,
        "domain": [[1, 2]] * dim,
        "walls": {side: pick(*kinds) for side in sides},
        "diffusivity": pick("0.3", "0.2 + (x > 1.37)", "0.2*(1 + u^2)", "0.2*x*(1 + t)"),
        "velocity": pick(None, ["0.5*x"] * dim),
        "initial": pick("1", "x - 1"),
        "supply": f"2*cos(t)*(t < {end!r})",
        "T": 1,
        "observe": {"inside": "integral(u)", "volume": "integral(1)"} | {side: f"passed({side})" for side in sides},
    }
    accuracy = {"h": 1 / 16, "tau": 1 / 37, "grading": pick(1, 2)} if on_a_mesh else {"tolerance": 1e-5}
    return Problem(**keys, **accuracy), lambda t: 2 * np.sin(np.minimum(t, end))


@pytest.mark.parametrize(("seed", "on_a_mesh"), [*((n, True) for n in range(24)), *((n, False) for n in range(8))])
def test_what_is_inside_and_what_has_passed_less_what_was_supplied_is_constant(seed, on_a_mesh):
    problem, supplied = drawn(seed, on_a_mesh)
    solution = fracheat.solve(problem, frames=9)
    seen = dict(solution.observed)
    amount = -seen.pop("volume") * supplied(solution.t) + sum(seen.values())
    assert np.ptp(amount) < (1e-7 if on_a_mesh else 1e-5) * seen["inside"].max()


@pytest.mark.parametrize("accuracy", [{"h": 0.05, "tau": 0.3}, {"tolerance": 1e-6}])
def test_a_dose_stays_where_a_flux_fades(accuracy):
    keys = {"alpha": 0.5, "operator": {"kind": "laplacian"}, "diffusivity": 1, "initial": 0, "T": 100} | accuracy
    keys |= {"domain": [[0, 1]], "observe": {"mass": "integral(u)", "given": "-passed(left)"}}
    dosed = fracheat.solve(Problem(**keys, walls={"left": {"inflow": "t < 1"}, "right": "sealed"}), times=[100])
    assert [*dosed.observed.values()] == pytest.approx([1, 1], rel=1e-9)
    with pytest.warns(UserWarning, match="give it as an inflow"):
        faded = fracheat.solve(Problem(**keys, walls={"left": {"flux": "t < 1"}, "right": "sealed"}), times=[100])
    assert faded.observed["mass"] == pytest.approx(faded.observed["given"], rel=1e-6) and faded.observed["mass"] < 0.06


def test_at_rest_a_dose_is_a_source_unless_there_is_memory():
    keys = {"operator": {"kind": "laplacian"}, "diffusivity": 1, "initial": 0, "T": 1, "tolerance": 1e-7, "supply": 2}
    keys |= {"domain": [[0, 1]], "walls": {"left": {"inflow": 1}, "right": {"value": 0}}}
    assert fracheat.steady(Problem(alpha=1, **keys)).at(x=0) == pytest.approx(2, rel=1e-7)
    assert fracheat.modes(Problem(alpha=0.5, **keys), 1).rates == pytest.approx(np.pi**2 / 4, rel=1e-7)
    with pytest.raises(ProblemError, match="supply: is a true rate"):
        fracheat.steady(Problem(alpha=0.5, **keys))
