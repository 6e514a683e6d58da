"""Exact solutions on a domain: against reference values, textbook sums and refined solves."""

from dataclasses import replace

import numpy as np
import pytest
from samples import fractional, reference
from scipy.special import erf, erfc

from fracheat import Problem, exact
from fracheat.solver.exact.recognition import find_exact
from fracheat.solver.problem.problem import equation_of
from fracheat.solver.solution.levels import time_levels
from fracheat.solver.support.mittag_leffler import mittag_leffler

CASES = {case["name"]: case["problem"] | {"h": 1 / 8, "tau": 1 / 64} for case in reference("sample_values")["cases"]}
COVERED = {
    "rod": "the sine series",
    "slab, wet on one face": "the sine series",
    "half-line": "the solution on the half-line",
    "long jumps between sealed walls": "the cosine series",
    "plate": "the sine series",
}
COLD, HOT = {"value": "0"}, {"value": "1"}


def sample(initial, walls, **changes):
    values = {"alpha": 1, "operator": [{"kind": "laplacian"}], "diffusivity": "1", "domain": [[0, 1]]}
    return Problem(initial=initial, walls=walls, **values | {"T": 0.1, "h": 1 / 16, "tau": 1 / 320} | changes)


def wet(x, t):
    """From 0, with the wall at x = 0 held at 1 and that at x = 1 held at 0, by images."""
    return sum(erfc((2 * n + x) / np.sqrt(4 * t)) - erfc((2 * n + 2 - x) / np.sqrt(4 * t)) for n in range(12))


def frames(problem):
    found = exact(problem)
    return found.t[1:].reshape(-1, *[1] * problem.dim), *equation_of(problem).grid.coordinates, found.u[1:]


@pytest.mark.parametrize("case", reference("sample_values")["cases"], ids=lambda case: case["name"])
def test_reference_values_or_none(case):
    problem = Problem(**CASES[case["name"]])
    found, _ = find_exact(equation_of(problem))
    assert (found and found.name) == COVERED.get(case["name"])
    if found:
        u, axes = found.at(np.array([problem.T]))[0], equation_of(problem).grid.axes
        u = u[:, np.searchsorted(axes[1], case["y"])] if "y" in case else u
        assert u[np.searchsorted(axes[0], case["x"])] == pytest.approx(case["u"], abs=1e-7)


@pytest.mark.parametrize(("low", "length", "time", "height", "floor"), [(0, 1, 1, 1, 0), (3e-6, 1e-9, 1e7, 1e-9, 1e-5)])
def test_a_wet_face_at_every_level_and_in_any_units(low, length, time, height, floor):
    units = {"domain": [[low, low + length]], "h": length / 16, "T": time / 10, "tau": time / 320, "grading": 3}
    walls = {"left": {"value": floor + height}, "right": {"value": floor}}
    t, x, u = frames(sample(floor, walls, diffusivity=length**2 / time, **units))
    assert np.abs((u - floor) / height - wet((x - low) / length, t / time)).max() < 1e-7


@pytest.mark.parametrize("alpha", [0.3, 1])
@pytest.mark.parametrize(
    "initial",
    ["x < 0.25", lambda x: 1.0 * (x < 0.25), {"x": [0.25 - 1e-12, 0.25 + 1e-12], "value": [1, 0]}],
    ids=["formula", "callable", "table"],
)
def test_a_step_between_unlike_walls(initial, alpha):
    t, x, u = frames(sample(initial, {"left": "sealed", "right": COLD}, alpha=alpha, tau=0.025))
    k = (np.arange(40000) + 0.5) * np.pi
    modes = 2 * np.sin(k / 4) / k * mittag_leffler(alpha, -(k**2) * t**alpha)
    assert np.abs(u - modes @ np.cos(np.outer(k, x))).max() < 1e-7


def test_a_spike_between_the_points():
    t, x, u = frames(sample("1e5*(0.53 < x < 0.53001)", {"all": "sealed"}))
    images = [sign * 0.530005 + 2 * n for sign in (1, -1) for n in range(-3, 4)]
    assert np.abs(u - sum(np.exp(-((x - y) ** 2) / (4 * t)) for y in images) / np.sqrt(4 * np.pi * t)).max() < 1e-6


@pytest.mark.slow
@pytest.mark.parametrize(
    ("domain", "grading"),
    [([[0, 1], [2, 2.7]], 1), ([[0, 1], [2, 2.7]], 8), ([[0, 1], [2, 2.7], [-1, 0]], 1)],
    ids=["plate", "plate from the first instant", "brick"],
)
def test_a_cooling_box(domain, grading):
    t, *axes, u = frames(sample("1", {"all": COLD}, domain=domain, h=1 / 12, tau=0.01, grading=grading))
    wanted = 1
    for x, (low, high) in zip(axes, domain, strict=True):
        y, age = (x - low) / (high - low), t / (high - low) ** 2
        wanted = wanted * (1 - wet(y, age) - wet(1 - y, age))
    assert np.abs(u - wanted).max() < 1e-7


@pytest.mark.slow
def test_the_four_hot_sides_of_a_square_add_up():
    def heated(walls):
        return exact(sample("0", walls, domain=[[0, 1], [0, 1]], alpha=0.6)).u[:, 1:-1, 1:-1]

    one = heated({"all": COLD, "left": HOT})
    assert np.abs(sum(np.rot90(one, n, (1, 2)) for n in range(4)) - heated({"all": HOT})).max() < 1e-6


@pytest.mark.slow
def test_a_patch_in_a_sealed_plate():
    t, x, y, u = frames(sample("(x < 0.3)*(y < 0.5)", {"all": "sealed"}, domain=[[0, 1], [0, 1]]))

    def strip(x, edge):
        return sum(
            erf((x + 2 * n + edge) / np.sqrt(4 * t)) - erf((x + 2 * n - edge) / np.sqrt(4 * t)) for n in range(-3, 3)
        )

    assert np.abs(u - strip(x, 0.3) * strip(y, 0.5) / 4).max() < 1e-4


def drawn(seed):
    rng = np.random.default_rng(seed)
    dim, is_local = 1 + seed % 2, seed % 3 > 0
    domain = [[low, low + rng.uniform(0.8, 1.3)] for low in rng.uniform(-2, 2, dim)]
    walls = {}
    for names in (("left", "right"), ("bottom", "top"))[:dim]:
        is_ring = rng.random() < 0.25
        for name in names:
            closed = {"value": rng.uniform(-1, 2)} if is_local and rng.random() < 0.7 else "sealed"
            walls[name] = "periodic" if is_ring else closed
    local = {"kind": "local", "sigma": np.diag(rng.uniform(0.6, 1.2, dim)).tolist()}
    return sample(
        "1 + sin(2*x)" + "*cos(x + 3*y)" * (dim - 1),
        walls,
        domain=domain,
        operator=[local if is_local else fractional(rng.uniform(0.7, 0.9))],
        alpha=rng.uniform(0.3, 1),
        diffusivity=rng.uniform(0.3, 1),
        source=["0", "0", "-2*u", "3*(cos(x) - u)", "2"][seed % 5],
        h=1 / 12,
        tau=0.1 / 24,
        grading=2,
    )


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(10))
def test_solves_close_in_on_it(seed):
    problem = drawn(seed)
    wanted, errors = exact(problem, frames=2).u[-1], []
    for factor in (1, 4):
        *_, u = time_levels(equation_of(replace(problem, tau=problem.tau / factor)).refined(factor))
        errors.append(np.abs(u[(slice(None, None, factor),) * problem.dim] - wanted).mean())
    assert errors[1] < min(errors[0] / 3, 1e-2)


@pytest.mark.parametrize(
    "changes",
    [
        {"initial": "exp(-(x - 1)^2)"},
        {"initial": "abs(x) < 1", "exterior": "periodic"},
        {"initial": "green(s, x - 1)", "alpha": 1, "operator": [fractional(0.2)]},
        {"initial": "x > 0.3", "operator": [{"kind": "jump", "z": [0.75]}]},
        {"initial": "max(1 - x^2, 0)^s", "diffusivity": "max(1 - x^2, 0)^s"},
        {"initial": "tanh(x - 2*y)", "dim": 2},
        {"initial": "sin(pi*x/2)*cos(pi*y)", "dim": 2, "exterior": "periodic"},
    ],
    ids=lambda changes: changes["initial"],
)
def test_open_and_periodic_domains_get_what_the_centred_box_gets(changes):
    values = {
        "alpha": 0.6,
        "operator": [fractional(0.75)],
        "diffusivity": "1",
        "T": 1,
        "h": 1 / 4,
        "tau": 1 / 4,
    } | changes
    centred = Problem(X=2, **values)
    walls = {"all": "periodic" if values.pop("exterior", None) else "open"}
    domain = Problem(domain=[[-2, 2]] * centred.dim, walls=walls, **values)
    assert find_exact(equation_of(domain))[0].name == find_exact(equation_of(centred))[0].name
    assert np.abs(exact(domain).u - exact(centred).u).max() < 1e-7


def test_an_open_rectangle_off_centre():
    t, x, y, u = frames(sample("sign(x - 2*y)", {"all": "open"}, domain=[[0.3, 2], [0, 0.93]], h=0.1, tau=0.05))
    assert np.abs(u - erf((x - 2 * y) / np.sqrt(20 * t))).max() < 1e-6


@pytest.mark.parametrize("wall", [COLD, "sealed"], ids=str)
def test_a_half_line_with_decay(wall):
    t, x, u = frames(sample("1", {"left": "open", "right": wall}, source="-3*u"))
    assert np.abs(u - np.exp(-3 * t) * (erf((1 - x) / np.sqrt(4 * t)) if wall == COLD else 1)).max() < 1e-7


def test_a_decay_wears_down_the_longest_waves():
    t, x, u = frames(sample("2 + cos(x)", {"all": "open"}, source="-2*u", operator=[fractional(0.5)]))
    assert np.abs(u - np.exp(-2 * t) * (2 + np.exp(-t) * np.cos(x))).max() < 1e-7


def test_a_steady_state_stays():
    _, x, u = frames(sample("0.1 + 0.6*x", {"left": {"value": 0.1}, "right": {"value": 0.7}}, alpha=0.5))
    assert np.abs(u - 0.1 - 0.6 * x).max() < 1e-13


@pytest.mark.parametrize(
    "changes",
    [
        {"operator": [fractional(0.9)]},
        {"operator": [{"kind": "local", "sigma": [[1, 1]]}], "domain": [[0, 1], [0, 1]]},
        {"walls": {"all": {"value": "t"}}},
        {"walls": {"all": {"value": "y"}}, "domain": [[0, 1], [0, 1]]},
        {"walls": {"all": {"flux": "1"}}},
        {"velocity": "1"},
        {"source": "-x*u"},
        {"source": "u"},
        {"source": "t"},
        {"source": "-u", "walls": {"all": "open"}, "alpha": 0.5},
        {"diffusivity": lambda u: 1 + u**2},
        {"initial": "x*y + 1e6*exp(-1e10*((x - 0.31)^2 + (y - 0.47)^2))", "domain": [[0, 1], [0, 1]]},
    ],
    ids=lambda changes: next(iter(changes)),
)
def test_none_outside_the_range(changes):
    assert find_exact(equation_of(sample(**{"initial": "sin(pi*x)", "walls": {"all": COLD}} | changes))) == (None, None)


def test_a_decay_behind_a_wet_face():
    t, x, u = frames(sample("0", {"left": "sealed", "right": HOT}, source="-4*u", alpha=0.6, tau=0.025))
    k = (np.arange(4000) + 0.5) * np.pi
    modes = 2 * np.sin(k) * k / (k**2 + 4) * mittag_leffler(0.6, -(k**2 + 4) * t**0.6)
    assert np.abs(u - np.cosh(2 * x) / np.cosh(2) + modes @ np.cos(np.outer(k, x))).max() < 1e-7


@pytest.mark.slow
def test_long_jumps_along_a_ring_beside_value_walls():
    operator = [{"kind": "local", "sigma": [[1, 0]]}, {"kind": "fractional", "s": 0.75, "axis": "y"}]
    walls = {"all": "periodic", "left": COLD, "right": COLD}
    t, x, y, u = frames(sample("y", walls, domain=[[0, 1], [0, 1]], operator=operator, tau=0.025))
    saw = 0.5 - sum(2 * np.sin(k * y) / k * np.exp(-(k**1.5) * t) for k in 2 * np.pi * np.arange(1, 200))
    assert np.abs(u - saw * (1 - wet(x, t) - wet(1 - x, t))).max() < 1e-7
