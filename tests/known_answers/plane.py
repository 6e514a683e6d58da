"""Two and three dimensions."""

import math
from dataclasses import replace

import numpy as np
from scipy import special

from known_answers import media, nonlinear, walls
from known_answers.case import Case
from known_answers.draws import Draw
from known_answers.methods import fourier, profiles, symbols
from known_answers.methods.layers import ABSORBING, SEALED, Wall
from known_answers.whole_line import data_keys

_CENTRE = (0.2137, -0.1419, 0.1)


def _keys(name, operator, dim=2):
    return {"alpha": Draw(name).alpha(), "operator": operator.terms, "diffusivity": "0.5", "dim": dim, "X": 2, "T": 1}


def _square_distance(dim):
    return "(" + " + ".join(f"({axis} - {at})^2" for axis, at in zip("xyz", _CENTRE[:dim], strict=False)) + ")"


def _round_bell(label, operator, dim=2):
    name = f"{dim}D, {label}, bell"
    keys = _keys(name, operator, dim) | {"initial": f"exp(-2*{_square_distance(dim)})"}
    answer = fourier.radial(
        keys["alpha"],
        lambda xi: operator.symbol(xi) / 2,
        lambda xi: (np.pi / 2) ** (dim / 2) * np.exp(-(xi**2) / 8),
        200,
        _CENTRE[:dim],
    )
    return Case(name, keys, answer, points=(_CENTRE[:dim],))


def _disc(label, operator):
    name, radius = f"2D, {label}, disc", 0.8137
    keys = _keys(name, operator) | {"initial": f"{_square_distance(2)} < {radius}^2"}
    answer = fourier.radial(
        keys["alpha"],
        lambda xi: operator.symbol(xi) / 2,
        lambda xi: 2 * np.pi * radius * special.j1(radius * xi) / xi,
        6000,
        _CENTRE[:2],
    )
    rim = [(radius + gap, angle) for gap in (-0.05, -0.015, 0.015, 0.05) for angle in (0, 0.8, 3.5)]
    points = tuple((_CENTRE[0] + r * math.cos(angle), _CENTRE[1] + r * math.sin(angle)) for r, angle in rim)
    return Case(name, keys, answer, False, points=points)


def _uneven(label, operator):
    name = f"2D, {label}, bell"
    keys = _keys(name, operator) | {"initial": "exp(-2*x^2 - y^2)"}
    answer = fourier.on_plane(
        keys["alpha"],
        lambda *xi: operator.symbol(*xi) / 2,
        lambda xi, eta: np.pi / 2**0.5 * np.exp(-(xi**2) / 8 - eta**2 / 4),
        14,
    )
    return Case(name, keys, answer, tolerances=(1e-3, 1e-4, 1e-5, 1e-6))


def _boxed(label, operator, formula, sides, velocity=(), signal=None, **changes):
    """Each axis is [0, π], with data that continue smoothly over its walls: evenly if sealed, and oddly if held at 0."""
    dim = len(sides)
    name = f"{dim}D, {label}"
    names = ("left", "right"), ("bottom", "top"), ("back", "front")
    keys = {"alpha": Draw(name).alpha(), "operator": operator.terms, "diffusivity": "0.5", "T": 1} | changes
    keys |= {
        "domain": [[0, math.pi]] * dim,
        "walls": {end: side for ends, side in zip(names, sides, strict=False) for end in ends},
    }
    keys |= {"velocity": [f"{v}" for v in velocity]} if velocity else {}

    def rate(*xi):
        return operator.symbol(*xi) / 2 + sum(1j * v * k for v, k in zip(velocity, xi, strict=False))

    answer = fourier.on_torus(keys["alpha"], rate, formula, [2 * math.pi] * dim, 96 if dim == 2 else 24, signal)
    return Case(name, keys | data_keys(formula, signal), answer, not signal, switches=signal.breaks if signal else ())


def _plate(name, left, right, **changes):
    """A rod's data times cos(πy) between sealed sides, which adds a decay of D·π² to the rod."""
    rod = walls.rod_case(name, left, right, diffusivity=profiles.constant(0.2), **changes)
    decaying = replace(rod.answer, decay=0.2 * np.pi**2)
    sides = {
        side: {wall.kind: f"({wall.signal.spelling})*cos(pi*y)"} if wall.signal.onsets else wall.spelling
        for side, wall in (("left", left), ("right", right))
    }
    keys = rod.keys | {
        "domain": [[0, 1], [0, 1]],
        "walls": sides | {"all": "sealed"},
        "initial": f"({rod.keys['initial']})*cos(pi*y)",
    }
    keys |= {"velocity": [*keys["velocity"], "0"]} if "velocity" in keys else {}
    return replace(
        rod, keys=keys, answer=lambda places, t, fineness: decaying(places[:1], t, fineness) * np.cos(np.pi * places[1])
    )


def _quenched():
    """At α = 1, the product of two rods."""
    rod = walls.rod_case("2D, quenched square", ABSORBING, ABSORBING, initial=profiles.constant(1), alpha=1)
    keys = rod.keys | {"domain": [[0, 1], [0, 1]], "walls": {"all": {"value": "0"}}}
    return replace(
        rod,
        keys=keys,
        answer=lambda places, *rest: rod.answer(places[:1], *rest) * rod.answer(places[1:], *rest),
        points=((0.01, 0.02), (0.97, 0.05)),
    )


def _varying():
    s, r2, D = 0.35, "(x^2 + y^2)", "1/(1 + x^2 + y^2 + t^2)"
    # (−Δ)ˢ(1 + r²)^(s − 2) in the plane, where its hypergeometric series ends.
    action = f"-{D}*{4**s * math.gamma(1 + s) / math.gamma(2 - s)}*(1 - {s}*{r2})/(1 + {r2})^{2 + s}"
    keys = {"operator": symbols.fractional(s).terms, "diffusivity": D, "dim": 2, "X": 3}
    yield media.manufactured("2D, fractional, D(x,y,t)", "rising", f"(1 + {r2})^({s - 2})", action, keys)

    D, shape = "(0.2 + x*y*t)", "sin(3*x + 2*y)"
    action = f"-13*{D}*{shape} + (t*(3*y + 2*x) - (2*x - 3*y))*cos(3*x + 2*y)"
    keys = {"operator": symbols.laplacian().terms, "diffusivity": D, "velocity": ["-y", "x"], "conservative": True}
    yield media.manufactured(
        "2D, D(x,y,t) in a vortex", "turning", shape, action, keys | {"domain": [[0, 1.5], [0.2, 1]]}
    )

    action = f"-{D}*{(3 + 2 * 0.6) ** 2 + (2 * 0.5) ** 2}*{shape}"
    keys = {"operator": symbols.local([1, 0.6], [0, 0.5]).terms, "diffusivity": D, "domain": [[0, 1], [0, 1]]}
    yield media.manufactured("2D, slanted term between value walls", "relaxing", shape, action, keys)


def cases():
    held, plain = {"value": "0"}, symbols.laplacian()
    yield _round_bell("fractional", symbols.fractional(0.6))
    yield _round_bell("relativistic", symbols.relativistic(0.4, 1.5))
    yield _round_bell("bell kernel", symbols.bell_kernel(2))
    yield from (_disc("laplacian", plain), _disc("fractional", symbols.fractional(0.7)))
    yield _uneven("slanted and degenerate", symbols.local([1, 0.6181]))
    yield _uneven("an order for each axis", symbols.fractional(0.3, "x") + symbols.fractional(0.8, "y"))
    torus, wave = ("periodic", "periodic"), "exp(cos(2*x) + sin(2*x + 2*y))"
    yield _boxed("torus, slanted term and jump", symbols.local([0.5, 1]) + symbols.jump(0.71, -0.37), wave, torus)
    yield _boxed("torus, fractional, drift", symbols.fractional(0.45), wave, torus, (1, -0.5), alpha=0.8)
    yield _boxed("sealed, fractional", symbols.fractional(0.25), "exp(cos(x) + cos(x)*cos(2*y))", ("sealed", "sealed"))
    pulse = profiles.box(0.3171, 0.5893, of="t")
    yield _boxed("mixed walls, source on and off", plain, "sin(x)*exp(cos(x)*cos(y))", (held, "sealed"), signal=pulse)
    yield _plate("2D, plate wet on one face", walls.HELD, Wall("flux", exchange=2))
    yield _plate(
        "2D, plate with a strip and drift",
        ABSORBING,
        SEALED,
        initial=profiles.box(0.2713, 0.5519),
        velocity=1,
        conservative=True,
    )
    yield _quenched()
    yield from _varying()
    yield nonlinear.fisher("2D, Fisher's wave, slanted", {"domain": [[-3, 4], [-2, 3]]}, "0.8*x + 0.6*y")
    yield nonlinear.barenblatt(2, 2)
    yield _round_bell("fractional", symbols.fractional(0.75), dim=3)
    yield _boxed("mixed walls", plain, "sin(x)*exp(cos(y)/2)*(1 + cos(2*z + 1)/2)", (held, "sealed", "periodic"))
