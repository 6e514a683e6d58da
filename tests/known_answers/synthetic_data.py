"""Seeded measurements, made from closed forms with noise added. Half of them are classical."""

from functools import partial
from typing import NamedTuple

import numpy as np
from pymittagleffler import mittag_leffler

from known_answers.draws import Draw


class DataSet(NamedTuple):
    name: str
    keys: dict  # of the problem, with its starting values
    columns: dict
    truth: dict

    @property
    def is_classical(self):
        return self.truth["alpha"] == self.truth.get("s", 1) == 1


def _inverted(transform, t):
    """From the Laplace transform, on Talbot's contour."""
    angle = (np.arange(16) + 0.5) * np.pi / 16
    z = 32 * (0.5017 * angle / np.tan(0.6407 * angle) - 0.6122 + 0.2645j * angle)
    slope = 32 * (0.5017 / np.tan(0.6407 * angle) - 0.5017 * 0.6407 * angle / np.sin(0.6407 * angle) ** 2 + 0.2645j)
    return (np.exp(z) * transform(z / t[:, None]) * slope).imag.sum(axis=1) / (16 * t)


def slab_uptake(t, length, alpha, D, M):
    """∫u in a slab that is dry at first, with the value M on one face and the other sealed."""

    def transform(p):
        q = np.sqrt(p**alpha / D)
        return M / p * np.tanh(q * length) / q

    return _inverted(transform, t)


def _uptake(length, duration, draw):
    """A dry slab, wet on one face."""
    t = duration * np.geomspace(0.004, 1, draw.randint(14, 30))

    model = partial(slab_uptake, t, length)
    walls = {"left": {"value": "M"}, "right": "sealed"}
    return {"walls": walls, "initial": "0"}, {"t": t}, "mass", model, {"D": draw.number(1, 4), "M": draw.number(1, 5)}


def _penetration(length, duration, draw, is_series=False):
    """Profiles in the same slab at three times, or a series at one depth."""
    x, t = np.meshgrid(np.linspace(0.04, 0.96, draw.randint(8, 16)), [0.1, 0.35, 1])
    x, t = (np.full(40, 0.3), np.geomspace(0.01, 1, 40)) if is_series else (x.ravel(), t.ravel())
    x, t = length * x, duration * t

    def model(alpha, D, M):
        def transform(p):
            q, depth = np.sqrt(p**alpha / D), x[:, None]
            return M / p * (np.exp(-q * depth) + np.exp(q * (depth - 2 * length))) / (1 + np.exp(-2 * q * length))

        return _inverted(transform, t)

    numbers = {"D": draw.number(1, 2) if is_series else draw.number(0.1, 0.5), "M": draw.number(1, 5)}
    return {"walls": {"left": {"value": "M"}, "right": "sealed"}, "initial": "0"}, {"x": x, "t": t}, "u", model, numbers


def _series(length, duration, draw):
    return _penetration(length, duration, draw, is_series=True)


def _waves(length, duration, draw):
    """Two cosines between sealed walls, under long jumps."""
    x, t = (own.ravel() for own in np.meshgrid(length * np.linspace(0, 1, 15), duration * np.array([0.05, 0.25, 1])))

    def model(alpha, D, s):
        waves = np.pi / length * np.array([1, 3])
        return sum(np.cos(k * x) * mittag_leffler(-D * k ** (2 * s) * t**alpha, alpha, 1).real for k in waves)

    keys = {"walls": {"all": "sealed"}, "initial": f"cos(pi*x/{length}) + cos(3*pi*x/{length})"}
    return (
        keys,
        {"x": x, "t": t},
        "u",
        model,
        {"D": draw.number(0.15, 0.3), "s": draw.choice([1, draw.number(0.5, 0.9)])},
    )


def data_set(seed):
    draw, noise = Draw(f"measurements {seed}"), np.random.default_rng(seed)
    family, is_classical = (_uptake, _penetration, _series, _waves)[seed // 2 % 4], seed % 2 == 0
    length, duration = draw.choice([(1, 1), (1e-3, 1e6), (40, 0.02)])
    keys, points, kind, model, truth = family(length, duration, draw)
    truth = {"alpha": 1 if is_classical else draw.number(0.35, 0.92), **truth}
    truth |= {"s": 1} if is_classical and "s" in truth else {}
    D = truth["D"]
    truth["D"] = D * length ** (2 * truth.get("s", 1)) / duration ** truth["alpha"]

    errors = draw.choice(["even", "even", "stated", "proportional", "replicates"])
    level, clean = draw.number(0.005, 0.03), model(**truth)
    sigma = level * np.abs(clean).max() * np.ones(len(clean))
    if errors in ("stated", "proportional"):
        sigma = sigma * (0.2 + np.abs(clean) / np.abs(clean).max())
    columns = points | {kind: noise.normal(clean, sigma)} | ({"sigma": sigma} if errors == "stated" else {})
    if errors == "replicates":  # each specimen has its own D
        count = draw.randint(3, 8)
        curves = [
            noise.normal(model(**truth | {"D": truth["D"] * noise.lognormal(0, 0.08)}), sigma) for _ in range(count)
        ]
        columns = {name: np.tile(values, count) for name, values in points.items()}
        columns |= {kind: np.concatenate(curves), "replicate": np.repeat(np.arange(count), len(clean))}

    # The start is classical, and up to ten times off.
    start = {"D": D * length**2 / duration, **({"M": truth["M"]} if "M" in truth else {})}
    start = {name: value * 10 ** draw.uniform(-1, 1) for name, value in start.items()}
    keys |= {"alpha": 1, "operator": [{"kind": "fractional", "s": 1}], "diffusivity": "D", "parameters": start}
    keys |= {"domain": [[0, length]], "T": duration, "tolerance": 1e-3}
    return DataSet(f"{family.__name__[1:]} {seed}, errors {errors}", keys, columns, truth)
