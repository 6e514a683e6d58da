"""Where a step's equation has several roots, Newton's method must find the one that continues the last level."""

import numpy as np
import pytest
from samples import slab

import fracheat

SEALED = {"walls": {"all": "sealed"}}
FREUNDLICH = "1/(1 + 1.4*u^(-0.3))"


def bisected(residual, low, high):
    """Of a residual that rises from `low` to `high`, at each point."""
    for _ in range(60):
        middle = (low + high) / 2
        low, high = np.where(is_low := residual(middle) < 0, middle, low), np.where(is_low, high, middle)
    return (low + high) / 2


@pytest.mark.parametrize("K", [1e-3, 1e-6])
@pytest.mark.parametrize(("rest", "sign"), [(0, 1), (4, 1), (1, -1)])
@pytest.mark.parametrize("is_callable", [False, True])
def test_a_flux_does_not_pass_its_pole(K, rest, sign, is_callable):
    excess = f"({sign}*(u - {rest}))"
    flux = (lambda u: -2 * (u - rest) / (sign * (u - rest) + K)) if is_callable else f"-2*(u - {rest})/({excess} + {K})"
    task = slab(initial=rest + sign, walls={"left": {"value": rest + sign}, "right": {"flux": flux}})
    steady = bisected(lambda u: 2 * u / (u + K) - (1 - u), 0.0, 1.0)
    assert sign * (fracheat.solve(task).u[-1, -1] - rest) == pytest.approx(steady, rel=2e-3)


@pytest.mark.parametrize("place", [{}, {"domain": [[0, 1], [0, 0.5]], "h": 0.25}], ids=["line", "plane"])
@pytest.mark.parametrize("K", ["1e-4", "1e-4*(1 + x + t)"])
def test_nor_does_a_source(K, place):
    solution = fracheat.solve(
        slab(**SEALED | place, diffusivity=0, initial="1 + x", source=f"-3*u/(u + {K})", tau=0.05)
    )
    u = 1 + solution.x
    for t, level in zip(solution.t[1:], solution.u[1:], strict=True):
        half = 1e-4 * (1 + (solution.x + t) * ("x" in K))
        u = bisected(lambda v, u=u, half=half: v - u + 0.15 * v / (v + half), 0 * u, u)
        assert level.reshape(len(u), -1)[:, 0] == pytest.approx(u, abs=1e-8)


@pytest.mark.parametrize(("rate", "start"), [(50, 1.45), (50, 1.6), (200, 1.225), (200, 1.3), (200, 1.5)])
def test_a_long_step_stays_in_its_basin(rate, start):
    """From each of these, Newton's method alone ends near another multiple of 2π."""
    walls = {"left": {"value": 20}, "right": "sealed"}
    task = slab(walls=walls, diffusivity=0, initial=start, source=f"-{rate}*sin(u)", T=0.1, tau=0.1, h=0.5)
    nearest = bisected(lambda u: u - start + rate / 10 * np.sin(u), 0.0, start)
    assert fracheat.solve(task).u[1, -1] == pytest.approx(nearest, abs=1e-8)


@pytest.mark.parametrize(
    "data",
    [{"initial": 1e-6}, {"initial": 1e-12}, {"initial": 1e-30}, {"initial": 1e-12, "domain": [[0, 1], [0, 0.04]]}],
)
def test_a_sorption_front_starts(data):
    solution = fracheat.solve(slab(**data, diffusivity=FREUNDLICH, T=0.1, h=0.01, tau=5e-4), 2)
    u = solution.u[-1].reshape(101, -1)[:, 0]
    assert u[[10, 30]] == pytest.approx([0.68400, 0.19707], abs=2e-3) and u.min() > 0


@pytest.mark.parametrize("dry", [1e-6, 1e-12, 1e-30])
def test_a_step_into_a_dry_medium_is_the_positive_root(dry):
    """For D = u, each point's equation is a quadratic. Sweeps of its positive root rise to the step's solution."""
    u, ratio = np.r_[1, np.full(20, dry)], 0.02 / 0.05**2
    for _ in range(1000):
        b = ratio * (u[:-2] + u[2:]) - 1
        root = np.sqrt(b * b + 8 * ratio * dry)
        u[1:-1] = np.where(b > 0, (b + root) / (4 * ratio), 2 * dry / (root + np.abs(b)))
    assert fracheat.solve(slab(diffusivity="u", initial=dry, h=0.05, T=0.02)).u[1] == pytest.approx(u, abs=1e-7)
