"""The Laplacian with rough data or a moving wall, as a sum over reflections. At α = 2 that is d'Alembert's solution."""

import math

import numpy as np
from numpy.polynomial import Polynomial

_REFLECTIONS = np.arange(25)
_FAR_WALLS = {"held": ({"value": "0"}, -1), "sealed": ("sealed", 1), "open": ("open", 0)}  # with what they reflect


def _speed(stage):
    """√D. Under a memory, the last reflection must be negligible even where g is least."""
    derivative = stage.derivative
    return (
        stage.draw.scale(0.15, 3) if derivative.alpha else stage.draw.scale(0.03, 1) * abs(derivative.symbol(1)) ** 0.5
    )


def _folded(x):
    return abs((x + 1) % 2 - 1)


def rough_data(stage):
    """A box or a hat as u₀, ∂ₜu₀ or a steady source."""
    draw, derivative, c = stage.draw, stage.derivative, _speed(stage)
    centre, half, is_hat = draw.number(0.3, 0.7), draw.scale(0.02, 0.25), draw.chance(0.5)
    key = draw.choice(["initial", "initial", "source"] + ["initial_rate"] * bool(derivative.alpha))
    roots, power = {"initial": (0, 1), "initial_rate": (0, 2), "source": (2, 1)}[key]
    formula = f"max(1 - abs(X - {centre})/{half}, 0)" if is_hat else f"abs(X - {centre}) < {half}"
    breaks = {-half: 1 / half, 0: -2 / half, half: 1 / half} if is_hat else {-half: 1, half: -1}
    wall, sign = _FAR_WALLS[kind := draw.choice(list(_FAR_WALLS))]
    shifts = 2 * np.r_[-_REFLECTIONS[:0:-1], _REFLECTIONS] if sign else np.zeros(1)
    centres, signs = np.r_[shifts + centre, shifts - centre], np.repeat([1, sign], len(shifts))

    def answer(places, t, fineness):
        x = places[0] - centre
        shape = np.maximum(1 - np.abs(x) / half, 0) if is_hat else np.abs(x) < half
        u = shape * derivative.arrival(np.zeros(1), t, roots, power, fineness)
        for offset, size in breaks.items():
            d = places[0][:, None] - centres - offset
            u += (
                size
                / 2
                * (
                    derivative.arrival(np.abs(d) / c, t, roots + is_hat, power, fineness)
                    * (c if is_hat else -np.sign(d))
                )
                @ signs
            )

        return u

    def marks(t):
        return [_folded(centre + offset + way * c * t) for offset in breaks for way in (-1, 0, 1)]

    keys = {key: formula, "diffusivity": c**2, "walls": {"all": wall}}
    return stage.case(f"{'hat' if is_hat else 'box'} as {key}, {kind}", keys, answer, key == "initial", marks)


def _signal(draw):
    """A formula in S, and the same as a sum of size·(S − delay)^power."""
    on, length = draw.number(0.05, 0.4) * draw.chance(0.5), draw.number(0.3, 0.55)
    if draw.chance(0.5):
        power = draw.choice([0, 0.5, 1, 2, 3, 5])
        return f"power {power}", f"max(S - {on}, 0)^{power}" if power else f"S >= {on}", [(1, on, power)]
    order, scale = draw.randint(1, 3), 4 / length**2
    rise, fall = (Polynomial([0, way * length * scale, -scale]) ** order for way in (1, -1))
    terms = [(size, on, n) for n, size in enumerate(rise.coef)]
    terms += [(-size, on + length, n) for n, size in enumerate(fall.coef)]
    formula = f"max({scale}*(S - {on})*({on + length} - S), 0)^{order}"
    return f"pulse {order}", formula, [term for term in terms if term[0]]


def moving_wall(stage):
    """A value or a flux at the left, and at the right a wall, or a second medium that goes on."""
    draw, derivative, c = stage.draw, stage.derivative, _speed(stage)
    (name, formula, terms), is_flux = _signal(draw), draw.chance(0.35)
    kind, depth, beyond = draw.choice([*_FAR_WALLS, "layered"]), 1, c
    (wall, reflected), keys = _FAR_WALLS.get(kind, _FAR_WALLS["open"]), {"diffusivity": c**2}
    if kind == "layered":
        depth, beyond, is_conservative = draw.number(0.5, 0.8), c * draw.scale(0.3, 3), is_flux or draw.chance(0.5)
        reflected = (c - beyond) / (c + beyond) * (1 if is_conservative else -1)
        keys = {"diffusivity": f"where(X < {depth}, {c**2}, {beyond**2})", "conservative": is_conservative}
    echoes = (reflected * (1 if is_flux else -1)) ** _REFLECTIONS / (c if is_flux else 1)
    echoes = echoes[echoes != 0]

    def answer(places, t, fineness):
        near, far = np.minimum(places[0], depth)[:, None], np.maximum(places[0] - depth, 0)[:, None] / beyond
        way = far + 2 * depth * np.arange(len(echoes)) / c
        distances, weights = np.c_[way + near / c, way + (2 * depth - near) / c], np.r_[echoes, reflected * echoes]
        return sum(
            size * math.gamma(1 + n) * derivative.arrival(distances, t - on, is_flux, n + 1, fineness) @ weights
            for size, on, n in terms
        )

    def marks(t):
        return [depth * _folded(c * (t - on) / depth) for on in {on for _, on, _ in terms}]

    keys["walls"] = {"left": {"flux" if is_flux else "value": formula}, "right": wall}
    return stage.case(f"{'flux' if is_flux else 'value'}, {name}, {kind}", keys, answer, 0, marks)
