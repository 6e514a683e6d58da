"""`cumulative` of formulas that switch, or that are unbounded at t = 0."""

import numpy as np
import pytest

import fracheat
from fracheat import Problem, ProblemError

ROD = {"alpha": 1, "operator": {"kind": "laplacian"}, "diffusivity": 1, "initial": 1, "T": 1, "domain": [[0, 1]]}
ROD |= {"walls": {"all": "sealed"}}
UPTAKE = {"initial": 0, "walls": {"left": {"value": 1}, "right": "sealed"}, "tolerance": 1e-6}
METHODS = pytest.mark.parametrize("method", [{"tolerance": 1e-6}, {"h": 0.25, "tau": 0.04}], ids=["elements", "mesh"])


def last(formula, **keys):
    return fracheat.solve(Problem(**ROD | keys, observe={"c": formula})).observed["c"][-1]


@METHODS
@pytest.mark.parametrize("window", ["(0.41 < t < 0.411)", "(t > 0.7)*(t < 0.701)", "where(abs(t - 0.13) < 5e-4, 1, 0)"])
def test_a_short_window_counts_by_its_length(method, window):
    assert last(f"cumulative(u(0.5)*{window})", **method) == pytest.approx(1e-3, rel=1e-6)


def test_the_time_that_a_reading_spends_in_a_narrow_band():
    found = last("cumulative(0.5 < u(0) < 0.51)", initial="cos(pi*x)", T=10, tolerance=1e-6)
    assert found == pytest.approx(np.log(0.51 / 0.5) / np.pi**2, rel=1e-6)


@METHODS
@pytest.mark.parametrize("power", [0.3, 0.75, 0.9, 0.99])
def test_an_integrable_pole_at_the_start(method, power):
    assert last(f"cumulative(u(0.5)*t^(-{power}))", **method) == pytest.approx(1 / (1 - power), rel=1e-6)


@METHODS
@pytest.mark.parametrize("formula", ["1/t", "u(0.5)/t^1.2", "1/abs(t - 0.1234)"])
def test_an_integral_that_diverges_is_refused(method, formula):
    with pytest.raises(ProblemError, match=r"observe.c.*(running integral|is infinite)"):
        last(f"cumulative({formula})", **method)


@pytest.mark.parametrize("alpha", [0.2, 0.6, 1])
@pytest.mark.parametrize("formula", ["abs(outflow(left))", "-outflow(left)*u(0)"])
def test_a_formula_in_an_unbounded_flow_counts_the_first_instants(alpha, formula):
    keys = UPTAKE | {"alpha": alpha}
    assert last(f"cumulative({formula})", **keys) == pytest.approx(last("mean(u)", **keys), rel=1e-6)


def test_a_flux_with_decay_has_its_laplace_transform():
    assert last("cumulative(flux(0)*exp(-4*t))", **UPTAKE, T=6) == pytest.approx(np.tanh(2) / 2, rel=1e-6)


def test_the_square_of_an_unbounded_flow_is_refused():
    with pytest.raises(ProblemError, match=r"infinite at t = 0.*start it later"):
        last("cumulative(flux(0)^2)", **UPTAKE)
