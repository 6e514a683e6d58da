"""Solutions that need no Fourier sum of the data: a spreading kernel, a shrinking bump, and discrete jumps."""

import math

import numpy as np
from scipy.fft import ifftn

from fracheat.solver.exact.evolution import Evolution
from fracheat.solver.exact.sampling import sample_points
from fracheat.solver.fields.field import Field
from fracheat.solver.fields.formula.tree import Call, Name
from fracheat.solver.fields.parts import linear_form
from fracheat.solver.model.equation import Equation
from fracheat.solver.model.grid import SEALED, Grid, Line
from fracheat.solver.operators.fractional import Fractional
from fracheat.solver.operators.jump import Jump
from fracheat.solver.operators.laplacian import Laplacian
from fracheat.solver.support.arrays import EPS, Floats, flat_points, open_mesh
from fracheat.solver.support.special import stable_density

_MOST_SHIFTS, _MOST_VALUES = 2**16, 2**23


def spreading_kernel(equation: Equation, D: float) -> Evolution | None:
    """Return u if α = 1 and u₀ is a shifted and scaled Green's function of (−Δ)ˢ on the line, and None otherwise.

    G(·, 1) becomes G(·, 1 + Dt). For small s it is a spike that no sampling would resolve.
    """
    grid, terms, initial = equation.grid, equation.terms, equation.initial
    if (
        not equation.memory.is_classical
        or grid.dim > 1
        or grid.periodic
        or [type(term) for term in terms] != [Fractional]
    ):
        return None
    if initial.formula is None:
        return None
    s, known = terms[0].order(1) / 2, {**equation.parameters, "t": 0.0}
    level, parts = linear_form(initial.formula.tree, known)
    kernel, height = next(iter(parts.items()), (None, 0.0))
    if len(parts) != 1 or not isinstance(kernel, Call) or kernel.function != "green":
        return None
    order, (shift, slopes) = (linear_form(argument, known) for argument in kernel.arguments)
    if order != (s, {}) or set(slopes) != {Name("x")}:
        return None
    slope, on_grid = slopes[Name("x")], initial(grid.x, 0.0)
    y = slope * grid.x + shift
    y[np.abs(y) <= 4 * EPS * abs(shift)] = 0

    def at(t: Floats) -> Floats:
        age = D * terms[0].weight * abs(slope) ** (2 * s) * equation.memory.effective_time(t[:, None])
        width = np.exp(np.minimum(np.log1p(age) / (2 * s), 700))
        return level + height * stable_density(s, y / width) / width

    misfit = np.abs(at(np.zeros(1))[0] - on_grid).max()
    return at if misfit <= 1e-9 * np.ptp(on_grid) + 8 * EPS * abs(level) else None


def shrinking_bump(equation: Equation) -> Evolution | None:
    """Return u if D and u₀ are multiples of one bump (R² − |x − c|²)₊ˢ within the box, and None otherwise.

    (−Δ)ˢ of the bump is constant on its support, so without a source u keeps its shape and only shrinks.
    """
    grid, terms, domain = equation.grid, equation.terms, equation.domain
    if equation.conservative or equation.is_nonlinear or not (domain.is_frozen or domain.is_absorbing):
        return None
    if len(terms) != 1 or len(terms[0].axes(grid.dim)) < grid.dim:
        return None
    initial, diffusivity = equation.initial, equation.diffusivity
    if not isinstance(terms[0], Fractional | Laplacian) or not diffusivity.depends_on:
        return None
    if diffusivity.formula is not None and "t" in diffusivity.depends_on:
        return None
    s, times = terms[0].order(grid.dim) / 2, equation.times[1:]
    ball = _support(diffusivity, grid, s, times)
    spans = np.array(domain.spans)
    if ball is None or np.any(np.abs(ball[0] - spans.mean(axis=1)) + ball[1] > np.ptp(spans, axis=1) / 2 * (1 + 1e-9)):
        return None
    centre, radius = ball[0][:, None], ball[1]

    def multiple_of_bump(field: Field, level: float, times: Floats) -> float | None:
        """Return the factor a if the field is level + a·bump at all its sample points, and None otherwise."""
        height = float(field.unchecked(*centre, float(times[-1])).flat[0]) - level
        for points, t in sample_points(field, grid, times):
            depth = 1 - (((points - centre) / radius) ** 2).sum(axis=0)
            misfit = np.abs(field.unchecked(*points, t) - level - height * np.maximum(depth, 0) ** s)
            # Near the rim, a small power magnifies rounding.
            slack = 1e-9 + 1e-12 / np.clip(np.abs(depth), 1e-13, 1)
            if not np.all(misfit <= slack * abs(height) + 8 * EPS * abs(level)):
                return None
        return height

    level = float(initial.unchecked(*(centre + 2 * radius), 0.0).flat[0]) if domain.is_frozen else 0.0
    height = multiple_of_bump(diffusivity, 0.0, times)
    if not height or multiple_of_bump(initial, level, np.zeros(1)) is None:
        return None
    half = grid.dim / 2
    constant = 4**s * math.gamma(1 + s) * math.gamma(half + s) / math.gamma(half)
    rate = height * terms[0].weight * constant / radius ** (2 * s)
    return lambda t: (
        level + np.multiply.outer(equation.memory.relaxation(rate, t), initial(*grid.coordinates, 0.0) - level)
    )


def _support(diffusivity: Field, grid: Grid, s: float, times: Floats) -> tuple[Floats, float] | None:
    """Return the centre and the radius of the paraboloid that fits D^(1/s), or None if D is no bump."""
    outside = [line.at(np.array([2 * line.points])) for line in grid.lines]
    if np.any(diffusivity.unchecked(*outside, float(times[-1])) != 0):
        return None
    points, t = next(sample_points(diffusivity, grid, times))
    values = np.broadcast_to(diffusivity.unchecked(*points, t), points.shape[1:])
    if not (np.isfinite(values).all() and values.max() > 0):
        return None
    depth = (np.maximum(values, 0) / values.max()) ** (1 / s)
    points, depth = points[:, depth > 0.01], depth[depth > 0.01]
    middle, extent = points.mean(axis=1), float(np.ptp(points, axis=1).max())
    if len(depth) < grid.dim + 2 or extent == 0:
        return None
    y = (points - middle[:, None]) / extent
    curvature, *slopes, top = np.linalg.lstsq(np.vstack([-(y**2).sum(axis=0), y, np.ones(len(depth))]).T, depth)[0]
    if curvature <= 0 or top <= 0:
        return None
    shift = np.array(slopes) / (2 * curvature)
    return middle + extent * shift, extent * math.sqrt(top / curvature + shift @ shift)


def sum_over_jumps(equation: Equation, D: float) -> Evolution | None:
    """Return u(x) = Σ pₖ·u₀(x + k·z) if all terms are discrete jumps, and None otherwise or if the sum fails its check.

    k counts each term's jumps forwards, less those back, and pₖ is its probability. The data need no smoothness.
    For a wave some pₖ are negative, but their variance follows the same law.
    """
    grid, terms, initial = equation.grid, equation.terms, equation.initial
    jumps = np.array([term.z for term in terms if isinstance(term, Jump)])
    if len(jumps) < len(terms):
        return None
    rates = np.array([D * term.weight for term in terms])
    variances = 2 * rates * equation.memory.response(np.zeros(1), equation.T)
    sides = 2 * np.ceil(20 + 20 * np.sqrt(variances))
    if sides.prod() > _MOST_SHIFTS or sides.prod() * grid.size > _MOST_VALUES:
        return None
    counts = open_mesh([np.fft.fftfreq(int(side), 1 / side).round() for side in sides])
    symbol = sum(4 * rate * np.sin(np.pi * k / k.size) ** 2 for rate, k in zip(rates, counts, strict=True))
    steps = flat_points(counts)

    def probabilities(t: float) -> Floats:
        return np.asarray(ifftn(equation.memory.relaxation(symbol, t)).real.ravel())

    shifts = (jumps.T @ steps).reshape(grid.dim, -1, *[1] * grid.dim)
    points = [x + shift for x, shift in zip(grid.coordinates, shifts, strict=True)]
    points = [_folded(x, line) for x, line in zip(points, grid.lines, strict=True)]
    start = initial(*grid.coordinates, 0.0)
    differences = initial(*points, 0.0) - start

    def at(t: Floats) -> Floats:
        return start + np.array([np.tensordot(probabilities(time), differences, 1) for time in t])

    spread_is_right = np.all(np.abs(steps**2 @ probabilities(equation.T) - variances) <= 1e-6 * (1 + variances))
    # The probabilities are good to about 1e-12, which large data would magnify.
    is_bounded = np.abs(differences).max() <= 1e5 * np.ptp([start, *at(np.array([equation.T]))])
    return at if spread_is_right and is_bounded else None


def _folded(x: Floats, line: Line) -> Floats:
    """Return the places, brought back into the box by its period or by reflection in its sealed walls."""
    if line.is_periodic:
        period, middle = line.points * line.h, sum(line.span or ()) / 2
        return x - period * np.floor((x - middle) / period + 0.5 + 1e-12)
    if SEALED not in line.ends:
        return x
    steps = line.folded((x - line.x[0]) / line.h)
    return line.at(np.where(np.abs(steps - np.round(steps)) < 1e-9, np.round(steps), steps))
