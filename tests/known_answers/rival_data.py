"""Seeded uptake curves of a slab [0, 1] and of its ordinary rivals, from closed forms in the Laplace domain."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import ive

KEYS = {
    "alpha": 1,
    "operator": {"kind": "laplacian"},
    "diffusivity": "D",
    "initial": "0",
    "domain": [[0, 1]],
    "walls": {"left": {"value": "M"}, "right": "sealed"},
    "tolerance": 1e-4,
}
ORDINARY = ("clock", "offset", "surface", "cylinder", "sphere", "layers", "exchange")


class Uptake(NamedTuple):
    kind: str
    keys: dict
    columns: dict


def inverse(transform, t, nodes=24):
    """Talbot's rule with the fixed contour of Abate and Valkó, good to about 1e-12. It is 0 up to t = 0."""
    angles, times = np.arange(1, nodes) * np.pi / nodes, np.maximum(t, 1e-300)[:, None]
    cotangents = 1 / np.tan(angles)
    z = 0.4 * nodes * np.r_[1, angles * (cotangents + 1j)]
    weights = np.exp(z) * np.r_[0.5, 1 + 1j * (angles * (1 + cotangents**2) - cotangents)]
    with np.errstate(all="ignore"):
        return np.where(t > 0, 0.4 / times[:, 0] * (weights * transform(z / times)).real.sum(axis=1), 0)


def slab(q):
    return np.tanh(q) / q


def layered(q, depth, ratio):
    """The flux into the outer layer over q², by the admittance of the inner one."""
    inner, outer = np.sqrt(ratio) * np.tanh(q * (1 - depth) / np.sqrt(ratio)), np.tanh(q * depth)
    return (outer + inner) / (1 + outer * inner) / q


def share_taken_up(kind, t, random):
    """In times of L²/D, scaled so that each kind is about as far on by the same time."""
    if kind == "clock":
        return inverse(lambda p: slab(np.sqrt(p)) / p, t - t[0] * random.choice([0.4, 0.8, -1, -2]))
    if kind == "offset":
        burst = random.uniform(0.03, 0.2)
        return burst + (1 - burst) * inverse(lambda p: slab(np.sqrt(p)) / p, t)
    alpha, biot, depth = random.uniform(0.5, 0.8), random.uniform(2, 20), random.uniform(0.2, 0.7)
    ratio, share, rate = 10 ** random.uniform(-1, 1), random.uniform(0.15, 0.6), 10 ** random.uniform(-0.3, 1)
    is_total = random.random() < 0.5

    def exchanged(p):
        capacity = 1 - share + share * rate / (p + rate)
        return slab(np.sqrt(p * capacity)) * (capacity if is_total else 1)

    shapes = {
        "memory": lambda p: slab(p ** (alpha / 2)),
        "surface": lambda p: slab(np.sqrt(p)) / (1 + np.sqrt(p) * np.tanh(np.sqrt(p)) / biot),
        "cylinder": lambda p: ive(1, np.sqrt(3 * p)) / ive(0, np.sqrt(3 * p)) * 2 / np.sqrt(3 * p),
        "sphere": lambda p: 3 * (1 / np.tanh(np.sqrt(6 * p)) - 1 / np.sqrt(6 * p)) / np.sqrt(6 * p),
        "layers": lambda p: layered(np.sqrt(p), depth, ratio),
        "exchange": exchanged,
    }
    return inverse(lambda p: shapes[kind](p) / p, t)


def uptake_set(seed, is_anomalous, accumulates=False):
    """24 points with noise of 0.5% of the final mass. If that `accumulates`, it is a random walk of that size."""
    random = np.random.default_rng([seed, is_anomalous])
    kind = "memory" if is_anomalous else ORDINARY[seed % len(ORDINARY)]
    steps = random.choice([np.linspace(0, 1, 25)[1:] ** 2, np.geomspace(2e-3, 1, 24)])
    last, unit, M = random.uniform(1.5, 5), 10 ** random.uniform(0, 4), 10 ** random.uniform(-1, 2)
    noise = random.normal(0, 0.005, len(steps))
    mass = M * (share_taken_up(kind, last * steps, random) + (np.cumsum(noise) / 2 if accumulates else noise))
    start = {"D": 10 ** random.uniform(-1, 1) / unit, "M": M * random.uniform(0.5, 2)}
    return Uptake(kind, KEYS | {"T": last * unit, "parameters": start}, {"t": last * unit * steps, "mass": mass})


class Forecasts(NamedTuple):
    keys: dict
    columns: dict
    options: dict  # of the fit
    t: float  # past the data
    size: float  # of another sample
    value: float  # the true uptake of that one by then
    time: float  # at which it has taken up 80


def forecast_set(seed):
    """Uptake into a slab, a cylinder or a sphere, with or without memory; one size or two; either kind of errors."""
    random = np.random.default_rng([seed, 2])
    shape, alpha, is_relative = (
        ("flat", "cylinder", "sphere")[seed % 3],
        random.choice([1, random.uniform(0.6, 0.95)]),
        seed % 4 == 3,
    )
    shares = {
        "flat": slab,
        "cylinder": lambda q: 2 * ive(1, q) / ive(0, q) / q,
        "sphere": lambda q: 3 * (1 / np.tanh(q) - 1 / q) / q,
    }
    D, unit = {"flat": 1, "cylinder": 0.4, "sphere": 0.2}[shape], 10 ** random.uniform(-2, 4)

    def uptake(t, size):
        return 100 * inverse(lambda p: shares[shape](size * np.sqrt(p**alpha / D)) / p, np.atleast_1d(t) / unit)

    t, sizes = unit * random.uniform(1, 3) * np.linspace(0.1, 1, random.integers(12, 30)) ** 2, [1, 1.5][: 1 + seed % 2]
    clean = np.concatenate([uptake(t, size) for size in sizes])
    columns = {"experiment": np.repeat(sizes, len(t)), "L": np.repeat(sizes, len(t)), "t": np.tile(t, len(sizes))}
    columns["uptake"] = random.normal(clean, random.uniform(0.003, 0.02) * (clean if is_relative else 100))
    walls = {"right": {"value": "M"}} | ({"left": "sealed"} if shape == "flat" else {})
    keys = KEYS | {"shape": shape, "domain": [[0, "L"]], "walls": walls, "T": t[-1], "observe": {"uptake": "mean(u)"}}
    keys |= {"parameters": {"D": 10 ** random.uniform(-1, 1) / unit, "M": 70, "L": 1}}
    options = {"free": ["D", "M", *["alpha"] * bool(alpha < 1)], "errors": "relative" if is_relative else "absolute"}
    later, size = t[-1] * random.uniform(1, 3), random.uniform(0.7, 2.5)
    time = np.exp(brentq(lambda log: uptake(np.exp(log), size)[0] - 80, np.log(unit) - 8, np.log(unit) + 12))
    return Forecasts(keys, columns, options, later, size, uptake(later, size)[0], time)


def intervals_hold(fit, one):
    """Whether those of `predict` and of `time_when` hold the truth."""
    (_, *values), (_, *times) = fit.predict("uptake", t=one.t, L=one.size), fit.time_when("uptake", 80, L=one.size)
    return values[0] <= one.value <= values[1], times[0] <= one.time <= times[1]
