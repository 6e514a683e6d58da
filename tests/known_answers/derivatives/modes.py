"""Constant coefficients and smooth data: each mode's amplitude is an inverse Laplace transform."""

import math

import numpy as np
from scipy import special

from known_answers.derivatives.derivative import gauss

_WIDTHS = 11  # a bell's transform is lost in rounding beyond this wave number, over the bell's width


def _roles(stage, shape, D):
    """Makes the shape u₀, ∂ₜu₀ or a source. Returns a name, the keys, and (rates, t, fineness) -> amplitudes."""
    draw, derivative = stage.draw, stage.derivative
    role = draw.choice(["start", "start", "steady", "swinging", "switched"] + ["rate", "both"] * bool(derivative.alpha))
    frequency, off, push = draw.scale(3, 60), draw.number(0.1, 0.8), draw.number(-10, 10)
    keys, numerator = {
        "start": ({"initial": shape}, lambda p, g: g / p),
        "rate": ({"initial_rate": shape}, lambda p, g: g / p**2),
        "both": ({"initial": shape, "initial_rate": f"{push}*{shape}"}, lambda p, g: g / p + push * g / p**2),
        "steady": ({"source": shape}, lambda p, g: 1 / p),
        "swinging": ({"source": f"sin({frequency}*S)*{shape}"}, lambda p, g: frequency / (p**2 + frequency**2)),
        "switched": ({"source": f"(S < {off})*{shape}"}, lambda p, g: 1 / p),
    }[role]

    def amplitudes(rates, t, fineness):
        found = derivative.modes(rates, t, numerator, fineness, frequency * (role == "swinging"))
        if role == "switched" and t > off:
            found -= derivative.modes(rates, t - off, numerator, fineness)
        return found

    return role, keys | {"diffusivity": D}, amplitudes


def _diffusivity(stage, least, most):
    """For a wave that travels between these distances, or a spread over a fifth of them."""
    return stage.draw.scale(least, most) ** 2 / (1 if stage.derivative.alpha else 25)


def _wave_numbers(highest, extent, fineness):
    """Gauss's rule up to `highest`, for a u that has spread over `extent`. It is graded towards a symbol's cusp."""
    even = np.linspace(0, highest, math.ceil(highest * extent / 8) + 8)
    return gauss(np.r_[0, even[1] * 0.3 ** np.arange(22, 0, -1), even[1:]], 14 * fineness)


def on_the_line(stage):
    """A bell or a packet of waves, which may start outside the domain, between open sides."""
    draw, (name, operator), D = stage.draw, stage.operator(0.5), _diffusivity(stage, 0.2, 3)
    width, k = draw.scale(0.02, 0.3), draw.scale(10, 80) * draw.chance(0.3)
    centre = draw.number(0.1, 0.9) if draw.chance(0.7) else 1 + draw.number(0, 0.4) * min(D, 1) ** 0.5
    role, keys, amplitudes = _roles(stage, f"exp(-((X - {centre})/{width})^2)*cos({k}*(X - {centre}))", D)
    v = -draw.scale(0.1, 2) * stage.derivative.classical * draw.chance(0.6)
    keys |= {"operator": operator.terms, "walls": {"all": "open"}} | ({"velocity": v} if v else {})

    def answer(places, t, fineness):
        xi, weights = _wave_numbers(k + _WIDTHS / width, 4 + 4 * D**0.5, fineness)
        spectrum = sum(np.exp(-(((xi + sign * k) * width / 2) ** 2)) for sign in (1, -1)) * width / 2 / np.pi**0.5
        rates = D * operator.symbol(xi) + (1j * v * xi if v else 0)
        return (
            np.exp(1j * np.outer(places[0] - centre, xi)) @ (weights * spectrum * amplitudes(rates, t, fineness))
        ).real

    name = f"{role}, {'packet' if k else 'bell'}, {name}{', drift' * bool(v)}"
    return stage.case(name, keys, answer, ("initial" in keys) * (centre < 1), lambda t: [centre])


def in_the_plane(stage):
    """A round bell between open sides."""
    draw, (name, operator), D = stage.draw, stage.operator(0.6, 2), _diffusivity(stage, 0.2, 1)
    width, x, y = draw.scale(0.1, 0.3), draw.number(0.2, 0.8), draw.number(0.2, 0.8)
    role, keys, amplitudes = _roles(stage, f"exp(-((X - {x})^2 + (Y - {y})^2)/{width}^2)", D)

    def answer(places, t, fineness):
        xi, weights = _wave_numbers(_WIDTHS / width, 6, fineness)
        spectrum = weights * xi * width**2 / 2 * np.exp(-((xi * width / 2) ** 2))
        waves = special.j0(np.outer(np.hypot(places[0] - x, places[1] - y), xi))
        return waves @ (spectrum * amplitudes(D * operator.symbol(xi, 0 * xi), t, fineness))

    keys |= {"operator": operator.terms, "walls": {"all": "open"}}
    return stage.case(f"{role}, {name}", keys, answer, "initial" in keys, dim=2)


def in_a_box(stage):
    """Three modes of a rod or a square, between spectral, sealed or periodic walls, for up to many periods."""
    draw, dim = stage.draw, 1 + stage.draw.chance(0.3)
    (name, operator), D = stage.operator(0.4, dim), _diffusivity(stage, 0.3, 20 if dim == 1 else 3)
    held = {"value": "0"} | ({} if name == "local" else {"spectral": True})
    ends = {"held": (held, held, 1, 0), "sealed": ("sealed", "sealed", 1, 0), "mixed": ("sealed", held, 1, 0.5)}
    ends = {"sealed": ends["sealed"]} if name == "jump" else ends  # it has no spectral form
    ends |= {"periodic": ("periodic", "periodic", 2, 0)}
    walls, kinds, k, phases = {}, draw.choices(list(ends), k=dim), [], []
    for kind, sides in zip(kinds, [("left", "right"), ("bottom", "top")], strict=False):
        walls[sides[0]], walls[sides[1]], step, shift = ends[kind]
        k.append(np.pi * (step * np.array([draw.count(1, 12 / dim**2) for _ in range(3)]) - shift))
        phases.append({"held": -np.pi / 2, "periodic": draw.number(0, 6)}.get(kind, 0))
    sizes = np.array([1, draw.number(-1, 1), draw.number(-0.3, 0.3)])
    factors = [[f"cos({one}*{x} + {phase})" for one in own] for x, own, phase in zip("XY", k, phases, strict=False)]
    shape = " + ".join("*".join(map(str, term)) for term in zip(sizes, *factors, strict=True))
    role, keys, amplitudes = _roles(stage, f"({shape})", D)

    def modes(places):
        return sizes * math.prod(np.cos(np.outer(x, own) + at) for x, own, at in zip(places, k, phases, strict=True))

    def answer(places, t, fineness):
        return modes(places) @ amplitudes(D * operator.symbol(*k), t, fineness)

    start = np.abs(modes([x.ravel() for x in np.meshgrid(*[np.linspace(0, 1, 201)] * dim)]).sum(axis=1)).max()
    keys |= {"operator": operator.terms, "walls": walls}
    return stage.case(f"{role}, {' × '.join(kinds)}, {name}", keys, answer, start * ("initial" in keys), dim=dim)
