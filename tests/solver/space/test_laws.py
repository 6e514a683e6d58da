"""What every sample obeys: sign, comparison, mass and units; and how a run ends when it cannot go on."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from samples import fractional, rod

import fracheat
from fracheat import ConvergenceError, ProblemError
from fracheat.solver.space.lattice.newton import step_solver
from fracheat.solver.space.lattice.parts import links

OPERATORS = st.sampled_from(
    [{"kind": "laplacian"}, fractional(0.25), fractional(0.8), [fractional(0.5, axis="x"), {"kind": "laplacian"}]]
)
MEDIA = st.sampled_from(["0.3", "1e-4 + (x > 0.37)", "x^2*(1 + t)", "u", "0.01*exp(5*u)", "(2 - x)*u^1.5"])
DOMAINS = st.sampled_from([[[0, 1]], [[-0.3, 1.9]], [[0, 1], [3, 3.45]]])
SPEEDS = st.sampled_from([None, "0.5", "-40", "9*sin(7*x + t)"])
DATA = st.sampled_from(["x > 0.6", "max(1 - 30*(x - 0.4)^2, 0)", "0.5 + 0.5*sin(9*x)"])
ALPHAS = st.sampled_from([0.2, 0.7, 1])


def sample(domain, speed, **keys):
    return rod(domain=domain, velocity=speed and [speed] * len(domain), h=1 / 16, tau=0.1 / 6, **keys)


@settings(max_examples=40)
@given(OPERATORS, MEDIA, DOMAINS, SPEEDS, DATA, ALPHAS, st.sampled_from(["sealed", "periodic"]))
def test_closed_walls_keep_the_mass_and_the_sign(operator, D, domain, speed, initial, alpha, wall):
    data = {"operator": operator, "diffusivity": D, "initial": initial, "alpha": alpha, "walls": {"all": wall}}
    u = mass = fracheat.solve(sample(domain, speed, **data, conservative=True)).u
    for _ in domain:
        mass = mass.sum(axis=1) if wall == "periodic" else np.trapezoid(mass, axis=1)
    assert mass == pytest.approx(mass[0], abs=1e-8 * u.max() * u[0].size) and u.min() >= -1e-9 * u.max()


@settings(max_examples=40)
@given(OPERATORS, MEDIA, DOMAINS, SPEEDS, DATA, ALPHAS, st.booleans())
def test_more_stays_more(operator, D, domain, speed, initial, alpha, conservative):
    conservative, speed = (True, None) if "u" in D else (conservative, speed)  # otherwise the equation itself may not
    conservative |= "x" in str(speed)  # see test_drift_that_piles_up_at_a_wall_needs_a_short_step
    data = {"operator": operator, "diffusivity": D, "alpha": alpha, "conservative": conservative}
    less, more = (
        fracheat.solve(
            sample(
                domain,
                speed,
                **data,
                initial=f"({initial}) + {gap}*(x < 0.8)",
                walls={"left": {"value": f"{gap} + t"}, "all": "sealed"},
                source=f"u*(1 - u)/2 + {gap}*t",
            )
        ).u
        for gap in (0, 0.1)
    )
    assert (more - less).min() >= -1e-8 * more.max() and less.min() >= -1e-9 * less.max()


@settings(max_examples=25)
@given(*[st.floats(-9, 9).map(lambda power: 10**power)] * 3, st.sampled_from([0, 300, -1e6]), st.sampled_from([0.6, 1]))
def test_units_and_the_place_of_zero_change_nothing(L, T, U, offset, s):
    def in_units(L, T, U, offset):
        x, u, rate = f"(x/{L} - {offset}/100)", f"(u/{U} - {offset})", T**-0.7
        return fracheat.solve(
            rod(
                alpha=0.7,
                operator=fractional(s),
                domain=[[L * offset / 100, L * (offset / 100 + 1)]],
                walls={"left": {"value": f"{U}*({offset} + 1 + t/{T})"}, "right": "sealed"},
                diffusivity=f"{L ** (2 * s) * rate}*(0.1 + ({x} > 0.4))*exp({u})",
                conservative=True,
                source=f"{U * rate}*{u}*(1 - {u})",
                initial=f"{U}*({offset} + {x}^2)",
                T=T / 10,
                tau=T / 80,
                h=L / 16,
            )
        ).u

    assert in_units(L, T, U, offset) / U - offset == pytest.approx(in_units(1, 1, 1, 0), abs=3e-8)


SEALED = {"walls": {"all": "sealed"}, "initial": 1}


@pytest.mark.parametrize("operator", [{"kind": "laplacian"}, fractional(0.5)])
def test_a_blow_up_is_reported_with_its_time(operator):
    with pytest.raises(ConvergenceError, match=r"t = 0\.9[89]\d*\) failed: .*blows up"):
        fracheat.solve(rod(**SEALED, operator=operator, source="u^2", T=2, tau=1e-3, h=0.25))


def test_a_step_that_is_too_long_for_its_source_is_no_answer():
    with pytest.raises(ConvergenceError, match=r"step 1 .* τ is too long"):
        fracheat.solve(rod(**SEALED, source="100*u", tau=0.1))
    held_down = fracheat.solve(rod(source="8*u", initial="sin(pi*x)", T=0.5, tau=0.5, h=1 / 256))
    assert held_down.u[-1].max() == pytest.approx(1 / (1 + (np.pi**2 - 8) / 2), rel=1e-4)


@pytest.mark.parametrize("conservative", [False, True])
def test_a_solution_that_leaves_the_range_of_a_field_names_it(conservative):
    with pytest.raises(ProblemError, match=r"diffusivity: must not be negative.*reaches at t = 0\.05") as caught:
        fracheat.solve(rod(**SEALED, diffusivity="u", source=-20, conservative=conservative))
    assert isinstance(caught.value, ConvergenceError)


def test_drift_that_piles_up_at_a_wall_needs_a_short_step():
    data = {**SEALED, "velocity": ["30*(x - 0.5)"], "diffusivity": 0.3}
    with pytest.raises(ConvergenceError, match="τ is too long"):
        fracheat.solve(rod(**data, tau=0.1))
    solution = fracheat.solve(rod(**data, tau=1e-4), 2)
    assert np.trapezoid(solution.u[-1], solution.x) == pytest.approx(np.exp(3), rel=5e-3)


def test_a_root_takes_u_to_zero_in_finite_time():
    solution = fracheat.solve(rod(**SEALED, source="-4*sqrt(u)", T=1, tau=1e-3, h=0.5))
    assert solution.u[:, 0] == pytest.approx(np.maximum(1 - 2 * solution.t, 0) ** 2, abs=2e-3)


@pytest.mark.parametrize(
    "data",
    [
        {"diffusivity": "1e-7*exp(20*u)"},
        {"diffusivity": "u^3", "h": 1 / 1024},
        {"diffusivity": "u > 0.5"},
        {"diffusivity": "1/u^2", "initial": 0.01},
        {"diffusivity": "1e6*(1 + u)", "h": 1 / 8192},
        {"diffusivity": "where(x < 0.5, exp(4*u), 0.1 + u)"},
        {"diffusivity": lambda u: np.exp(2 * u)},
    ],
    ids=range(7),
)
def test_a_hard_front_takes_in_what_flows_through_its_face(data):
    keys = {
        "initial": 0,
        "h": 1 / 128,
        "conservative": True,
        "walls": {"left": {"flux": "3"}, "right": "sealed"},
    } | data
    solution = fracheat.solve(rod(**keys, tau=0.02))
    mass = np.trapezoid(solution.u, solution.x)
    assert mass - mass[0] == pytest.approx(3 * solution.t, abs=1e-8)


def test_a_mixture_of_place_and_u_has_order_2():
    def at_the_middle(h):
        mixed = rod(diffusivity="0.2 + x*u^2 + sin(x + u)^2", conservative=True, h=h)
        return fracheat.solve(mixed).u[-1, round(0.5 / h)]

    values = np.array([at_the_middle(h) for h in (1 / 8, 1 / 16, 1 / 32, 1 / 64)])
    assert np.diff(values)[:-1] / np.diff(values)[1:] == pytest.approx(4, abs=0.3)
    product, disguised = (
        rod(diffusivity=text, conservative=True, h=1 / 128) for text in ("exp(x)*exp(u)", "exp(x + u)")
    )
    assert fracheat.solve(disguised).u == pytest.approx(fracheat.solve(product).u, abs=1e-8)


@pytest.mark.slow
def test_threads_share_a_step_without_changing_it(monkeypatch):
    task = sample([[0, 1], [3, 3.45]], "9*sin(7*x + t)", operator=fractional(0.6), diffusivity="u", conservative=True)
    alone = fracheat.solve(task).u
    for module in (links, step_solver):
        monkeypatch.setattr(module, "threads_for_sweeps", lambda points: 3)
    assert fracheat.solve(task).u == pytest.approx(alone, abs=1e-8)
