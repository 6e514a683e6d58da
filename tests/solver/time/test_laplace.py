"""Laplace inversion, against closed forms, dense algebra and collocation."""

import pickle

import numpy as np
import pytest
from linear_problems import disagreement, solved
from scipy.special import erfc, erfcinv, erfcx, gamma

from fracheat import Problem, solve
from fracheat.solver.space.elements.inputs import separated
from fracheat.solver.support.lanes import LANES, packed, unpacked
from fracheat.solver.time import laplace, modal
from fracheat.solver.time.hyperbola import delayed_sums, hyperbola_rule
from fracheat.solver.time.resolvent import Resolvent

LINE = {"alpha": 1, "operator": {"kind": "laplacian"}, "diffusivity": 1, "initial": 0, "T": 1, "domain": [[0, 1]]}


def line(**keys):
    return Problem(**LINE | {"tolerance": 1e-7} | keys)


def assert_meets(problem, exact, kind="laplace", **options):
    solution, used = solved(problem, **options)
    assert (used == "laplace") == (kind == "laplace")
    truth = exact(solution.x, solution.t[1:, None])
    assert solution.error <= problem.tolerance
    assert np.abs(solution.u[1:] - truth).max() <= problem.tolerance * np.abs(truth).max()


def test_the_rule_gains_a_factor_of_e_with_each_node():
    t = np.linspace(0.1, 1, 50)

    def error(count):
        z, weights = hyperbola_rule(count)
        return np.abs((np.exp(t[:, None] * z) / (z + z**0.5) @ weights).real - erfcx(t**0.5)).max()

    assert np.log(error(10) / error(24)) / 14 > 0.95
    assert error(24) < 1e-10


@pytest.mark.parametrize("seed", range(3))
def test_the_sliding_sums_are_the_plain_ones(seed):
    random, p = np.random.default_rng(seed), np.array([2 + 1j, -300 + 40j])
    (starts, t), (steps, ramps) = np.sort(random.random((2, 60))), random.normal(size=(2, 60))
    first, stop = starts.searchsorted([t - 0.2, t - 0.02])
    t, first, stop = (own[first < stop] for own in (t, first, stop))
    terms = (steps[:, None] + ramps[:, None] / p) * np.exp((t[:, None] - starts)[..., None] * p)
    plain = [own[low:high].sum(axis=0) for own, low, high in zip(terms, first, stop, strict=True)]
    sums = delayed_sums(packed(np.resize(p, LANES)), t, first, stop, starts, steps, ramps, 0.0)
    assert unpacked(sums)[:, :2] == pytest.approx(np.array(plain), rel=1e-11)


def test_the_elimination_keeps_its_digits_beside_a_vast_conductance():
    band = np.array([[0, 0, 1], [1, 0, 1e18], [1e18, 0, 1], [1, 0, 0]])
    B, shifts = packed(np.array([[[1], [0], [0], [0]]])), packed(np.full(LANES, 1j))
    Resolvent(np.arange(4), band, np.zeros(4), np.array([True, False, False, True])).solve(shifts, B)
    assert unpacked(B)[0, :, 0] == pytest.approx([1, 1 / (2 + 2j), 1 / (2 + 2j), 0], rel=1e-14)


@pytest.mark.parametrize(("size", "width"), [(1, 0), (9, 0), (9, 8), (40, 5)])
def test_the_elimination_agrees_with_dense_algebra(size, width):
    random = np.random.default_rng(size + width)
    rows, columns = np.indices((size, size))
    A = random.random((size, size)) * (abs(rows - columns) <= width) * (random.random((size, size)) < 0.6)
    A, order = A - np.diag(A.sum(axis=1) + random.random(size)), random.permutation(size)
    band = np.array([np.pad(row, width)[n : n + 2 * width + 1] for n, row in enumerate(A)])
    shifts = (random.random(2 * LANES) + 1j * random.normal(size=2 * LANES)) * np.geomspace(1e-3, 1e200, 2 * LANES)
    B = random.normal(size=(2, size, 2 * LANES)) + 1j * random.normal(size=(2, size, 2 * LANES))
    Resolvent(order, band, A.sum(axis=1), np.zeros(size, bool)).solve(packed(shifts), X := packed(B))
    for n, shift in enumerate(shifts):
        dense = np.linalg.solve(shift * np.eye(size) - A, B[:, order, n].T).T
        assert unpacked(X)[:, order, n] == pytest.approx(dense, rel=1e-11, abs=0)


@pytest.mark.parametrize(("peclet", "kind"), [(45, "laplace"), (1500, "collocation")])
def test_a_pulse_through_a_column(peclet, kind):
    def front(x, t):
        spread = 2 * np.sqrt(np.maximum(t, 1e-99) / peclet)
        ahead, behind = (x - t.clip(0)) / spread, (x + t.clip(0)) / spread
        return (erfc(ahead) + np.exp(-(ahead**2)) * erfcx(behind)) / 2 * (t > 0)

    walls = {"left": {"value": "t < 0.3"}, "right": "open"}
    column = line(diffusivity=1 / peclet, velocity=["1"], walls=walls, T=2, tolerance=1e-4 if peclet > 99 else 1e-7)
    assert_meets(column, lambda x, t: front(x, t) - front(x, t - 0.3), kind)


def test_a_wall_that_follows_thousands_of_noisy_readings():
    rows, values = np.linspace(0, 1, 3001), np.r_[0, np.random.default_rng(0).normal(1, 0.1, 3000)]
    bends = np.diff(np.diff(values) / np.diff(rows), prepend=0)

    def exact(x, t):
        since = (t - rows[:-1]).clip(1e-99)[..., None]
        z = x / (2 * np.sqrt(since))
        return bends @ (since * ((1 + 2 * z**2) * erfc(z) - 2 * z * np.exp(-(z**2)) / np.sqrt(np.pi)))

    walls = {"left": {"value": {"t": rows, "value": values}}, "right": "open"}
    assert_meets(line(walls=walls, tolerance=1e-6), exact, frames=9)


@pytest.mark.parametrize(("gain", "kind"), [(-3, "laplace"), (6, "laplace"), (25, "collocation")])
def test_a_growing_mode_is_never_left_outside_the_contour(gain, kind):
    problem = line(source=f"{gain}*u", initial="1e-3 + cos(pi*x)", walls={"all": "sealed"}, tolerance=1e-5)
    assert_meets(problem, lambda x, t: np.exp(gain * t) * (1e-3 + np.cos(np.pi * x) * np.exp(-(np.pi**2) * t)), kind)


@pytest.mark.parametrize(("v", "kind"), [(0.2, "laplace"), (20, "collocation")])
def test_modes_that_travel_round_a_ring_are_never_omitted(v, kind):
    ring = line(diffusivity=0.01, velocity=[f"{v}"], initial="sin(2*pi*x)", walls={"all": "periodic"}, tolerance=1e-4)
    assert_meets(ring, lambda x, t: np.sin(2 * np.pi * (x - v * t)) * np.exp(-0.04 * np.pi**2 * t), kind)


@pytest.mark.parametrize(
    "source",
    [
        "sin(t)",
        "t^2",
        "x < t",
        "u*(t < 0.5)",
        "u^2",
        "abs(t^2 - 0.5)",
        "exp(t)",
        "exp(-t^2)",
        "exp(-x*t)",
        "max(exp(-t), 0.5)",
        "u*exp(-t)",
    ],
)
def test_other_data_take_steps(source):
    assert solved(line(source=source, initial=0.1, walls={"all": "sealed"}, tolerance=1e-2))[1] != "laplace"


def test_a_wall_whose_value_relaxes():
    def exact(x, t):
        z, root = x / (2 * np.sqrt(t)), np.sqrt(3 * t)
        return erfc(z) - 0.4 * np.exp(-(z**2)) * erfcx(z + 1j * root).real

    assert_meets(line(walls={"left": {"value": "1 - 0.4*exp(-3*t)"}, "right": "open"}), exact)


@pytest.mark.parametrize(
    "keys",
    [
        {"walls": {"left": {"value": "(t > 0.3)*(1 - exp(-40*(t - 0.3)))"}, "right": {"flux": "2*(0.5^(t/0.2) - u)"}}},
        {"walls": {"left": {"inflow": "t*exp(-5*t)/2"}, "right": "sealed"}, "source": "x*e^(-t) - exp(1 - 2*t) - u"},
        {"walls": {"all": {"value": "-exp(-1e4*t)"}}, "supply": "(t < 0.6)*exp(-t)*cos(x)", "velocity": ["2"]},
    ],
)
def test_data_that_decay_agree_with_collocation(keys):
    problem = line(alpha=0.7, tolerance=1e-6, **keys)
    (one, kind), (other, _) = solved(problem, frames=9), solved(problem, (modal, laplace), frames=9)
    assert kind == "laplace"
    assert np.abs(one.u - other.u).max() <= (one.error + other.error) * np.abs(other.u).max()
    assert np.array_equal(pickle.loads(pickle.dumps(one)).at(x=0.5, t=0.3), one.at(x=0.5, t=0.3))


@pytest.mark.parametrize("alpha", [0.6, 1])
def test_flows_under_a_long_table_are_filtered_in_the_transform(alpha, monkeypatch):
    rows, values = np.linspace(0, 1, 5001), np.r_[0, np.random.default_rng(0).normal(1, 0.1, 5000)]
    observe = {"a": "flux(0)", "b": "passed(left)", "c": "outflow(left)", "d": "cumulative(1 + 2*u(0) - flux(0))"}
    walls = {"left": {"value": {"t": rows, "value": values}}, "right": "open"}
    at = laplace.LaplaceTrajectory.at
    monkeypatch.setattr(laplace.LaplaceTrajectory, "at", lambda own, t: at(own, t) if len(t) < 999 else pytest.fail())
    t = np.array([0.31415, 0.77777, 0.99999])
    solution, _ = solved(line(alpha=alpha, walls=walls, tolerance=1e-4, observe=observe), times=t)

    def powers(order):  # the inverse of p^order times the wall's transform
        bends = np.diff(np.diff(values) / np.diff(rows), prepend=0)
        return (t[:, None] - rows[:-1]).clip(0) ** (1 - order) @ bends / gamma(2 - order)

    exact = {"a": powers(alpha / 2), "b": -powers(-alpha / 2), "c": -powers(1 - alpha / 2)}
    for name, truth in (exact | {"d": t + 2 * powers(-1) - powers(alpha / 2 - 1)}).items():
        assert np.abs(solution.observed[name] - truth).max() <= 1e-4 * np.abs(truth).max()


def dose(start, width):
    rows = start + width * np.arange(3)
    return {"left": {"inflow": {"t": rows, "value": [0, 2 / (rows[2] - rows[0]), 0]}}, "right": "open"}


@pytest.mark.parametrize(("start", "width"), [(0, 1e-13), (0, 1e-30), (0.3, 1e-13), (0.3, 1e-15)])
def test_a_very_brief_dose_is_kept_whole(start, width):
    solution, _ = solved(line(walls=dose(start, width), tolerance=1e-5), times=[0.5, 1])
    since = solution.t[:, None] - start
    assert solution.error <= 1e-5
    assert solution.u == pytest.approx(np.exp(-(solution.x**2) / (4 * since)) / np.sqrt(np.pi * since), abs=1e-5)


def test_a_very_brief_dose_warns_where_its_height_matters():
    with pytest.warns(UserWarning, match="about 1 of max.*peak at t = 0 that is too brief"):
        solve(line(walls=dose(0, 1e-14), source="-u^3", tolerance=1e-2), times=[1])


def test_a_table_takes_steps_where_no_contour_will_do():
    walls = {"left": {"value": {"t": [0, 0.3, 0.31, 0.32, 1], "value": [0, 0, 1, 0, 0]}}, "right": "open"}
    solution, kind = solved(line(diffusivity=2e-4, velocity=["1"], walls=walls, tolerance=1e-2), times=[1])
    assert kind != "laplace"
    assert np.trapezoid(solution.u[-1], solution.x) == pytest.approx(0.01, rel=0.02)


@pytest.mark.parametrize("seed", range(24))
def test_it_agrees_with_collocation_within_their_stated_errors(seed):
    distance, is_inverted = disagreement(seed)
    assert is_inverted
    assert distance <= 1


PULSE, TABLE = "1 - (t > 0.3)/2", {"t": [0, 0.2, 0.5, 0.7], "value": [0, 1, 0.2, 0.6]}
FRACTIONAL = {"operator": {"kind": "fractional", "s": 0.8}}
SQUARE = {"domain": [[0, 1], [0, 2]], "initial": "x*y"}


@pytest.mark.parametrize(
    "keys",
    [
        FRACTIONAL | {"walls": {"left": {"value": PULSE}, "right": {"value": "min(t, 0.5)*exp(1 - x)"}}},
        FRACTIONAL
        | {"walls": {"left": {"value": TABLE}, "right": "sealed"}, "diffusivity": "1 + x", "source": "1 - u"},
        FRACTIONAL | {"walls": {"all": "open"}, "supply": "exp(-9*x^2)*(t < 0.4)", "source": "u/2"},
        SQUARE
        | {"walls": {"all": "sealed", "left": {"value": TABLE}, "right": {"flux": TABLE | {"value": [1, 0, 2, 0]}}}},
        SQUARE | {"walls": {"all": "sealed", "top": {"inflow": PULSE}}, "source": "t*x - 3*u"},
    ],
)
def test_long_jumps_and_planes_are_inverted_in_their_modes(keys):
    problem = line(**{"alpha": 0.7, "tolerance": 1e-3} | keys)
    (one, kind), (other, _) = solved(problem, frames=5), solved(problem, (modal, laplace), frames=5)
    assert kind == "laplace"
    assert np.abs(one.u - other.u).max() <= (one.error + other.error) * np.abs(other.u).max()
    assert np.array_equal(pickle.loads(pickle.dumps(one)).u, one.u)


@pytest.mark.parametrize("width", [1e-7, 1e-9, 1e-11, 1e-14])
def test_a_steep_ramp_is_a_step(width):
    walls = {"left": {"value": {"t": [0, 0.3, 0.3 + width], "value": [0, 0, 1]}}, "right": "open"}
    solution, _ = solved(line(walls=walls, tolerance=1e-6), times=[0.5, 1])
    assert solution.error <= 1e-6
    assert solution.u[-1] == pytest.approx(erfc(solution.x / (2 * np.sqrt(0.7))), abs=1e-6)


@pytest.mark.parametrize("start", [0, 0.3])
def test_a_crossing_soon_after_a_short_pulse_is_found(start):
    walls = {"left": {"value": f"{start} <= t < {start + 0.001}"}, "right": "open"}
    solution, _ = solved(line(walls=walls, tolerance=1e-6, observe={"c": "u(0.03)"}))
    assert solution.time_when("c", 0.4) - start == pytest.approx((0.015 / erfcinv(0.4)) ** 2, rel=1e-4)


def test_rounding_in_the_data_does_not_count_as_a_further_input():
    x, edges = np.linspace(0, 1, 5000), np.array([0, 0.3, 1])
    assert len(separated(lambda t: np.cos(9 * x) * (1 + (t[:, None] > 0.3)) / 3, edges)) == 1
    assert len(separated(lambda t: np.where(x < 0.5, 1, np.cos(9 * x) * (t[:, None] > 0.3)), edges)) == 2


def test_a_pickled_solution_gives_any_time():
    solution, _ = solved(line(source="-u", initial=1, walls={"all": "sealed"}))
    assert pickle.loads(pickle.dumps(solution)).at(x=0.3, t=0.123) == pytest.approx(np.exp(-0.123), rel=1e-7)
