"""Seeded combinations of walls, forms, drift and nonlinear terms, against a twin that shares no code with the solver."""

import numpy as np
import pytest
from dense_walls import Axis, Sample

import fracheat

SIDES = (("left", "right"), ("bottom", "top"))
VALUES = [("0", lambda t: 0.0), ("1", lambda t: 1.0), ("0.5 + 0.4*sin(5*t)", lambda t: 0.5 + 0.4 * np.sin(5 * t))]
FLUXES = [
    ("0.3*t", lambda t, u: 0.3 * t),
    ("2*(1 - u)", lambda t, u: 2 * (1 - u)),
    ("0.5 - u^2", lambda t, u: 0.5 - u**2),
]
PLACES = [
    ("0.4", lambda x, t: 0.4),
    ("(0.5 + 0.1*sin(x))", lambda x, t: 0.5 + 0.1 * np.sin(x[0])),
    ("(1 + t)/(4 + x^2)", lambda x, t: (1 + t) / (4 + x[0] ** 2)),
]
STATES = [
    ("1", lambda u: 1, lambda u: u),
    ("1", lambda u: 1, lambda u: u),
    ("exp(k*u)", lambda u: np.exp(2 * u), lambda u: np.exp(2 * u) / 2),
    ("u^2", lambda u: u**2, lambda u: u**3 / 3),
]
SOURCES = [
    ("0", lambda x, t, u: 0),
    ("t*cos(x)^2", lambda x, t, u: t * np.cos(x[0]) ** 2),
    ("u*(1 - u)", lambda x, t, u: u * (1 - u)),
    ("-k*u", lambda x, t, u: -2 * u),
]
VELOCITIES = [("0.4", lambda x, t: 0.4), ("-6", lambda x, t: -6), ("3*t*cos(x)", lambda x, t: 3 * t * np.cos(x[0]))]


def drawn(seed):
    random = np.random.default_rng(seed)

    def one_of(items):
        return items[random.integers(len(items))]

    dim, s, h = one_of([1, 1, 2]), one_of([1, 0.3, 0.75]), 0.25
    axes, walls, given, domain = [], [], {}, []
    for n in range(dim):
        # In 2D, long jumps reach an open side's data by a quadrature, which test_exterior.py holds to its own accuracy.
        kinds = ["sealed"] + ["value"] * (s == 1 or n == 0) + ["open"] * (s == 1 or dim == 1) + ["flux"] * (s == 1)
        ends = ["periodic"] * 2 if random.random() < 0.15 else [one_of(kinds), one_of(kinds)]
        low, steps = round(random.uniform(-2, 2), 2), int(random.integers(5, 9) if dim == 2 else random.integers(8, 20))
        domain.append([low, low + steps * h * random.uniform(0.98, 1.02)])
        axes.append(Axis(*domain[-1], steps, ends))
        walls.append([])
        for name, kind in zip(SIDES[n], ends, strict=True):
            text, function = one_of(FLUXES if kind == "flux" else VALUES) if kind != "open" else ("", lambda t: 0.25)
            given[name] = {kind: text} if kind in ("value", "flux") else kind
            walls[-1].append(function)
    place, state, source, conservative = one_of(PLACES), one_of(STATES), one_of(SOURCES), one_of([False, True])
    if "periodic" in axes[0].ends and s == 1 and conservative:
        place = PLACES[0]  # the others would jump at the seam, where the solver takes more than Gauss's two points
    velocity = [one_of(VELOCITIES) for _ in range(dim)] if random.random() < 0.4 else []

    def initial(x, *rest):
        shares = [(place - low) / (high - low) for place, (low, high) in zip((x, *rest), domain, strict=False)]
        return 0.25 + 0.6 * np.prod([np.maximum(4 * share * (1 - share), 0) * share.clip(0, 1) for share in shares], 0)

    inside = "*".join(f"max(4*({v} - {a})*({b} - {v}), 0)*min(max({v} - {a}, 0), {b - a})/{(b - a) ** 3}" for v, (a, b) in zip("xy", domain, strict=False))  # fmt: skip
    problem = fracheat.Problem(
        alpha=one_of([0.4, 0.8, 1]),
        operator={"kind": "fractional", "s": s},
        domain=domain,
        walls=given,
        diffusivity=f"{place[0]}*{state[0]}",
        conservative=conservative,
        velocity=[text for text, _ in velocity] or None,
        source=source[0],
        initial=f"0.25 + 0.6*{inside}",
        parameters={"k": 2},
        T=0.3,
        h=h,
        tau=0.03,
        grading=one_of([1, 2]),
    )
    functions = place[1], *state[1:], conservative, [function for _, function in velocity], source[1]
    return problem, Sample(axes, s, walls, *functions), lambda x: initial(*x)


@pytest.mark.parametrize("seed", range(120))
def test_a_dense_twin_agrees(seed):
    problem, twin, initial = drawn(seed)
    solution = fracheat.solve(problem)
    expected = twin.march(problem.alpha, solution.t, initial)
    assert np.abs(solution.u - expected).max() <= 1e-8 * np.abs(expected).max(), str(problem)
