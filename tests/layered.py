"""Samples of layers with constant data, solved in closed form in the Laplace domain. It shares no code with fracheat."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ive, kve

SHAPES = ("flat", "cylinder", "sphere")
_NODES = 28


def inverted(transform, t):
    """The inverse Laplace transform at one time, on Weideman's Talbot contour. `transform` takes one p."""
    theta = (np.arange(_NODES // 2) + 0.5) * 2 * np.pi / _NODES
    p = _NODES / t * (0.5017 * theta / np.tan(0.6407 * theta) - 0.6122 + 0.2645j * theta)
    slope = 0.5017 / np.tan(0.6407 * theta) - 0.5017 * 0.6407 * theta / np.sin(0.6407 * theta) ** 2 + 0.2645j
    return 2 / t * sum((np.exp(one * t) * d * transform(one)).imag for one, d in zip(p, slope, strict=True))


@dataclass
class Layers:
    """A wall is "sealed", "open", ("value", v) or ("robin", k, v), which lets in k·(v − u)."""

    power: int
    edges: list
    D: list
    initial: list
    left: object
    right: object
    memory: list
    T: float
    decay: float = 0.0

    def keys(self):
        def piecewise(values):
            steps = (f"({b - a!r})*(x > {x!r})" for a, b, x in zip(values, values[1:], self.edges[1:], strict=False))
            return " + ".join([repr(values[0]), *steps])

        def wall(given):
            if isinstance(given, str):
                return given
            return {"value": given[1]} if given[0] == "value" else {"flux": f"{given[1]!r}*({given[2]!r} - u)"}

        return {
            "memory": self.memory,
            "operator": {"kind": "laplacian"},
            "shape": SHAPES[self.power],
            "domain": [[self.edges[0], self.edges[-1]]],
            "walls": {"left": wall(self.left), "right": wall(self.right)},
            "conservative": True,
            "diffusivity": piecewise(self.D),
            "initial": piecewise(self.initial),
            "source": f"-{self.decay!r}*u" if self.decay else "0",
            "T": self.T,
        }

    def symbol(self, p):
        def one(term):
            if term["kind"] == "exchange":
                return term["rate"] * p / (p + term["rate"])
            return (p + term.get("tempering", 0)) ** term["alpha"] - term.get("tempering", 0) ** term["alpha"]

        return sum(term.get("weight", 1) * one(term) for term in self.memory)

    def u(self, x, t):
        return np.array([inverted(lambda p: self.transform(p, x)[0], time) for time in t])

    def transform(self, p, x):
        """The transforms of u and of its flux along x."""
        g, count, x = self.symbol(p), len(self.D), np.asarray(x, dtype=float)
        levels = g * np.array(self.initial) / p / (g + self.decay)
        matrix, rest = np.zeros((2 * count, 2 * count), complex), np.zeros(2 * count, complex)
        for end, wall in enumerate((self.left, self.right)):
            n, row = end * (count - 1), -end
            if wall == "open" or (self.power and not self.edges[-end]):  # only the bounded solution is left
                matrix[row, 2 * n + 1 - end] = 1
                continue
            values, fluxes = self._basis(g, n, self.edges[-end])
            if wall[0] == "value":
                matrix[row, 2 * n : 2 * n + 2], rest[row] = values, wall[1] / p - levels[n]
            else:
                k, v = (0, 0) if wall == "sealed" else wall[1:]
                matrix[row, 2 * n : 2 * n + 2], rest[row] = (1 - 2 * end) * fluxes + k * values, k * (v / p - levels[n])
        for n, edge in enumerate(self.edges[1:-1]):
            both = np.c_[self._basis(g, n, edge), -self._basis(g, n + 1, edge)]
            matrix[2 * n + 1 : 2 * n + 3, 2 * n : 2 * n + 4], rest[2 * n + 1] = both, levels[n + 1] - levels[n]
        sizes = np.abs(matrix).max(axis=1)
        weights = np.linalg.solve(matrix / sizes[:, None], rest / sizes).reshape(count, 2)
        owners = np.searchsorted(self.edges[1:-1], x)
        pairs = zip(owners, x, strict=True)
        return np.array([self._basis(g, n, at) @ weights[n] + [levels[n], 0] for n, at in pairs]).T

    def _basis(self, g, n, x):
        """The values and the fluxes of a layer's growing and decaying solutions, each 1 at its own end."""
        D, nu, low, high = self.D[n], (self.power - 1) / 2, *self.edges[n : n + 2]
        q = np.sqrt((g + self.decay) / D)
        if not self.power:
            growing, decaying = np.exp(q * (x - high)), np.exp(q * (low - x))
            return np.array([[growing, decaying], [-D * q * growing, D * q * decaying]])
        x = max(x, 1e-12 * high)
        growing = (high / x) ** nu * np.exp(q.real * (x - high)) * ive([nu, nu + 1], q * x) / ive(nu, q * high)
        decaying = (
            (low / x) ** nu * np.exp(q * (low - x)) * kve([nu, nu + 1], q * x) / kve(nu, q * low) if low else [0, 0]
        )
        return np.array([[growing[0], decaying[0]], [-D * q * growing[1], D * q * decaying[1]]])


def drawn(seed, powers=(1, 2)):
    """A sample with up to three layers, in random units."""
    rng = np.random.default_rng(seed)

    def pick(*options):
        return options[rng.integers(len(options))]

    def scale(low, high):
        return float(10 ** rng.uniform(low, high))

    power, L, T, count = pick(*powers), scale(-6, 3), scale(-2, 7), pick(1, 1, 2, 3)
    inner = pick(0, 0, scale(-2, -0.1)) * L
    edges = [inner, *np.sort(rng.uniform(inner, L, count - 1)).tolist(), L]
    alpha = pick(1.0, float(rng.uniform(0.15, 1)), float(rng.uniform(0.15, 1)))
    memory = [{"kind": "caputo", "alpha": alpha, "tempering": pick(0, 0, scale(-1, 1) / T)}]
    memory += pick([], [], [{"kind": "exchange", "rate": scale(-1, 2) / T, "weight": scale(-1, 1) * T ** (1 - alpha)}])
    D = [scale(-2.5, 0.5) * L**2 / T**alpha for _ in range(count)]

    def wall():
        value = float(rng.uniform(-1, 2))
        return pick("sealed", "open", ("value", value), ("value", value), ("robin", scale(-1, 2) * D[0] / L, value))

    left, decay = wall() if inner or not power else "sealed", pick(0, 0, scale(-1, 1) / T**alpha)
    return Layers(power, edges, D, rng.uniform(0, 1, count).tolist(), left, wall(), memory, T, decay)
