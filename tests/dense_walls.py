"""Walls, drift and nonlinear terms as the manual defines them: dense matrices, a loop over links, and SciPy's root finder.

It shares nothing with the solver. Values beyond a wall are the same all along it.
"""

import itertools
import math

import dense
import numpy as np
from scipy.optimize import approx_fprime, root

MIRRORS = ("sealed", "flux")
_BEND = np.polynomial.Polynomial([1, 0, -1]) ** 3
_ROUNDED_ABS = (_BEND.integ() / _BEND.integ()(1)).integ(lbnd=1, k=1)


class Axis:
    """`ends` are two of value, flux, sealed, periodic and open."""

    def __init__(self, low, high, steps, ends):
        self.ends, self.steps, self.h = ends, steps, (high - low) / steps
        self.x = low + self.h * np.arange(steps + (ends[0] != "periodic"))
        self.is_closed = all(end in (*MIRRORS, "periodic") for end in ends)

    def landing(self, i):
        """An index, or -1 and -2 beyond the low and the high end; and -1 if the way there was mirrored."""
        turn = 1
        while not 0 <= i < len(self.x):
            end = int(i > 0)
            if self.ends[end] == "periodic":
                return i % self.steps, turn
            if self.ends[end] not in MIRRORS:
                return -1 - end, turn
            i, turn = 2 * self.steps * end - i, -turn
        return i, turn

    def second_difference(self):
        matrix = -2 * np.eye(len(self.x))
        for i, k in itertools.product(range(len(self.x)), (-1, 1)):
            matrix[i, self.landing(i + k)[0]] += 1
        return matrix / self.h**2

    def open_weights(self, s, shift):
        """Of (shift − Δ_h)ˢ less shiftˢ: between points, and out over each end."""
        reach = 2 * len(self.x)
        if shift < 1e-9:
            weights, total = dense.fractional_weights(s, self.h, reach)
        else:
            column = np.fft.ifft((shift + (2 / self.h * np.sin(np.pi * np.arange(2**14) / 2**14)) ** 2) ** s).real
            weights, total = -column[1 : reach + 1], column[0] - shift**s
        inside, out = np.zeros((len(self.x),) * 2), np.zeros((2, len(self.x)))
        for i, k in itertools.product(range(len(self.x)), (-1, 1)):
            for length in range(1, reach + 2):
                j = self.landing(i + k * length)[0]
                if j < 0:
                    out[-1 - j, i] += total / 2 - weights[: length - 1].sum()
                    break
                inside[i, j] += weights[length - 1]
        return inside, out


def jump_rates(s, axes):
    """For −(−Δ_h)ˢ: the rates between points, and over the two ends of the first axis. The second one is closed."""
    first, *rest = axes
    shifts, vectors = np.linalg.eig(-rest[0].second_difference()) if rest else (np.zeros(1), np.ones((1, 1)))
    if rest and rest[0].ends[0] == "periodic":
        shifts, vectors = np.linalg.eigh(-rest[0].second_difference())
    rates, out = 0, np.zeros((2, len(first.x)))
    for shift, vector, dual in zip(shifts.real, vectors.real.T, np.linalg.inv(vectors.real), strict=True):
        shift = 0 if abs(shift) < 1e-9 else shift
        if first.is_closed:
            minus = -first.second_difference()
            values, basis = np.linalg.eigh(minus) if first.ends[0] == "periodic" else np.linalg.eig(minus)
            values = np.where(np.abs(values) < 1e-9, 0, values.real)
            along = -(basis.real * (values + shift) ** s) @ np.linalg.inv(basis.real)
        else:
            inside, leaving = first.open_weights(s, shift)
            along = inside - np.diag(inside.sum(axis=1) + leaving.sum(axis=0) + shift**s)
            out = leaving if shift == 0 else out
        rates = rates + np.kron(along, np.outer(vector, dual))
    np.fill_diagonal(rates, 0)
    return rates, np.repeat(out, len(shifts), axis=1)


def rounded_maximum(a, b):
    """The larger in size of two numbers of one sign. Within 5% of their sum, |a − b| gives way to a polynomial."""
    z = (a - b) / np.where(a + b == 0, 1, 0.05 * (a + b))
    return (a + b) * (1 + 0.05 * np.where(np.abs(z) < 1, _ROUNDED_ABS(z), np.abs(z))) / 2


class Sample:
    """D = place(x, t)·state(u), and potential′ = state. `walls[axis][end]` takes (t) for a value, and (t, u) for a flux."""

    def __init__(self, axes, s, walls, place, state, potential, conservative, velocity, source):
        self.axes, self.s, self.walls, self.conservative, self.velocity = axes, s, walls, conservative, velocity
        self.place, self.state, self.potential, self.source = place, state, potential, source
        self.shape = [len(axis.x) for axis in axes]
        self.index = np.indices(self.shape).reshape(len(axes), -1)
        self.x = np.array([axis.x[i] for axis, i in zip(axes, self.index, strict=True)])
        if s < 1:
            self.rates, self.out = jump_rates(s, axes)
        self.links = [self._links(n, k) for n in range(len(axes)) for k in (-1, 1)]

    def _links(self, n, k):
        axis = self.axes[n]
        ends, turns = np.array([axis.landing(i + k) for i in self.index[n]]).T
        targets = self.index.copy()
        targets[n] = np.maximum(ends, 0)
        return n, k, np.ravel_multi_index(targets, self.shape), ends < 0, turns

    def _along(self, n, shift):
        x = self.x.copy()
        x[n] += shift * self.axes[n].h
        low, length = self.axes[n].x[0], self.axes[n].steps * self.axes[n].h
        x[n] = low + ((x[n] - low) % length if self.axes[n].ends[0] == "periodic" else np.clip(x[n] - low, 0, length))
        return x

    def rate(self, u, t, nearest):
        """`nearest` has the weight of a nearest neighbour along each axis."""
        D = self.place(self.x, t) * np.ones(len(u))
        phi, outer = (self.potential, 1) if self.conservative else (lambda u: u, D * self.state(u))
        F = self.source(self.x, t, u) * np.ones(len(u))
        if self.s < 1:
            means, own = ((D[:, None] + D) / 2, D) if self.conservative else (1, 1)
            F += outer * (self.rates * means * (phi(u) - phi(u)[:, None])).sum(axis=1)
            for end in (0, 1):
                F += outer * own * self.out[end] * (phi(self.walls[0][end](t)) - phi(u)) if self.out[end].any() else 0
        for n, k, targets, leaves, turns in self.links:
            other = np.where(leaves, self.walls[n][k > 0](t), u[targets]) if leaves.any() else u[targets]
            mean = (D + np.where(leaves, D, D[targets])) / 2
            if self.s == 1:
                mean = 2 / sum(
                    1 / self.place(self._along(n, k * turns * (0.5 + g)), t) for g in (-(12**-0.5), 12**-0.5)
                )
            flow = outer * (mean if self.conservative else 1) * nearest[n] * (phi(other) - phi(u))
            F += flow * (self.s == 1)
            if self.velocity:
                speed = self.velocity[n](self._along(n, k * turns / 2), t) * k * turns / (2 * self.axes[n].h)
                upwind = np.abs(speed) * (other - u)
                F += rounded_maximum(upwind, flow) - flow
                F -= speed * (other + u if self.conservative else other - u)
            on_wall = turns < 0
            if on_wall.any():
                gain = self.walls[n][k > 0](t, u) if self.axes[n].ends[k > 0] == "flux" else 0
                gain = gain + (k * self.velocity[n](self.x, t) * u if self.velocity and not self.conservative else 0)
                F += on_wall * gain * 2 / self.axes[n].h
        return F

    def held(self, t):
        """The values on the walls, and NaN elsewhere."""
        total, count = np.zeros((2, self.index.shape[1]))
        for (n, axis), end in itertools.product(enumerate(self.axes), (0, 1)):
            if axis.ends[end] == "value":
                on_wall = self.index[n] == end * axis.steps
                total, count = total + on_wall * self.walls[n][end](t), count + on_wall
        return np.where(count, total / np.maximum(count, 1), np.nan)

    def nearest_weights(self):
        angles = np.meshgrid(*[2 * np.pi * (np.arange(n := 2**20 if len(self.axes) == 1 else 2048) + 0.5) / n] * len(self.axes), indexing="ij", sparse=True)  # fmt: skip
        symbol = (
            sum((2 / axis.h * np.sin(angle / 2)) ** 2 for axis, angle in zip(self.axes, angles, strict=True)) ** self.s
        )
        return [-np.mean(symbol * np.cos(angle)) for angle in angles]

    def march(self, alpha, t, initial):
        u, tau = [initial(self.x) * np.ones(self.x.shape[1])], np.diff(t)
        nearest = self.nearest_weights() if self.velocity and self.s < 1 else [axis.h**-2 for axis in self.axes]
        slopes = approx_fprime(u[0], self.rate, 1e-7, t[1], nearest)
        for n in range(1, len(t)):
            weights = -np.diff((t[n] - t[:n]) ** (1 - alpha)) / tau[: n - 1]
            base = u[-1] - tau[n - 1] ** alpha * sum(w * (u[k + 1] - u[k]) for k, w in enumerate(weights))
            c, held = math.gamma(2 - alpha) * tau[n - 1] ** alpha, self.held(t[n])

            def residual(v, base=base, c=c, held=held, now=t[n]):
                return np.where(np.isnan(held), v - base - c * self.rate(v, now, nearest), v - held)

            # The first step's slopes mostly serve the others too, and differencing anew is most of the work.
            start, matrix = (
                np.where(np.isnan(held), u[-1], held),
                np.eye(len(held)) - c * np.isnan(held)[:, None] * slopes,
            )
            found = root(residual, start, jac=lambda _, matrix=matrix: matrix, tol=1e-13).x
            if not np.abs(residual(found)).max() < 1e-12:
                found = root(residual, start, tol=1e-14).x
                slopes = approx_fprime(found, self.rate, 1e-7, t[n], nearest)
            assert np.abs(residual(found)).max() < 1e-10
            u.append(found)
        return np.reshape(u, (len(t), *self.shape))
