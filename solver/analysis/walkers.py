"""The continuous-time random walk behind ∂ₜᵅu = −D(−Δ)ˢu. It shares no code with the scheme.

A walker waits, and P(wait > t) is the memory's relaxation function y(λ, t), such as E_α(−λtᵅ). It then jumps, with
E exp(iξ·jump) = exp(−(D/λ)|ξ|²ˢ). Its density has the transform y(λ·(1 − exp(−(D/λ)|ξ|²ˢ)), t), which tends to the
equation's as λ grows. The waits are drawn from a table, and the jumps by the formula of Chambers, Mallows and Stuck.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fracheat.solver.analysis.simplified import simplified
from fracheat.solver.model.equation import Equation
from fracheat.solver.model.grid import FLUX, OPEN, PERIODIC, SEALED, VALUE
from fracheat.solver.operators.fractional import Fractional
from fracheat.solver.operators.laplacian import Laplacian
from fracheat.solver.problem.problem import Problem, equation_of
from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.compilation import kernel
from fracheat.solver.support.errors import ProblemError

MEAN_JUMPS = 300  # by the final time; the walk differs from the equation by about its reciprocal
SECONDS_EACH = MEAN_JUMPS * 2.5e-7
_BINS, _FRAMES, _PATH_FRAMES, _PATHS = 64, 129, 513, 6
_TABLE, _RAREST = 4096, 1e-10  # the waits in the table; and the least chance of one, above the relaxation's own error
_CELLS = 2**16  # from which the starts are drawn
_AT_ONCE = 250  # walkers between two reports of progress
_NEGLIGIBLE = 0.005  # of max|u₀|: no walker starts beyond an open side, so u₀ must be under this there


@dataclass(frozen=True)
class Walk:
    x: Floats  # the centres of the bins
    t: Floats
    density: Floats  # [time, bin]
    path_t: Floats
    paths: Floats  # [walker, time]; infinite, on its side, when it is lost, and NaN after that
    jump: float  # the length of a typical one


def obstacle(equation: Equation) -> str:
    """Return what the problem would need to be this walk; nothing if it is."""
    equation = simplified(equation)
    terms = equation.terms
    if equation.memory.is_wave:
        return "α up to 1, since a wave is the density of no random walk"
    if equation.dim > 1 or len(terms) != 1 or not isinstance(terms[0], Fractional | Laplacian):
        return "one Laplacian, fractional or plain, in 1D"
    if equation.velocity:
        return "a problem without drift"
    domain = equation.domain
    if equation.doses:
        return "a problem without a supply or an inflow"
    if domain.radial_power:
        return f"a flat sample, and not a {domain.shape}"
    if equation.region:
        return "a whole interval, without a region"
    if domain.spectral:
        return "restricted walls: at a spectral one, the path between two jumps' ends would count too"
    walls = [equation.walls[side] for side in domain.sides(VALUE)]
    if any(domain.sides(FLUX)) or any(wall.depends_on or wall(0.0, 0.0) for wall in walls):
        return "walls that are sealed, periodic or held at zero"
    source = equation.source
    if equation.diffusivity.depends_on or source.depends_on or source(0.0, 0.0):
        return "a constant D and no source"
    initial = equation.initial
    inside = np.abs(np.nan_to_num(initial.unchecked(domain.across(4097), 0.0))).max()
    beyond = domain.beyond(np.geomspace(1.001, 100, 200)).reshape(2, -1)
    if not all(
        np.abs(initial.unchecked(beyond[side.end], 0.0)).max() <= _NEGLIGIBLE * inside for side in domain.sides(OPEN)
    ):
        closed = "a zero or periodic exterior" if domain.is_centred else "no open side"
        return f"{closed}, or initial data that vanish outside the box"
    return "" if inside else "initial data that are not zero"


def random_walk(
    problem: Problem, count: int, seed: int, progress: Callable[[int, int], object], goes_on: bool = False
) -> Walk:
    """Return the walkers' density and some paths. They start in proportion to |u₀|, and count with its sign.

    With `goes_on`, space goes on beyond an open side, as it does with a tolerance. On a mesh, a walker is lost there.
    """
    equation = simplified(equation_of(problem))
    if needed := obstacle(equation):
        raise ProblemError("", f"The walkers need {needed}.")
    domain = equation.domain
    random, X, term = np.random.default_rng(seed), domain.half_width, equation.terms[0]
    cell = 2 * X / _CELLS
    middle, centres = sum(domain.spans[0]) / 2, cell * (np.arange(_CELLS) + 0.5) - X
    initial = equation.initial(middle + centres, 0.0)
    chosen = random.choice(_CELLS, count, p=np.abs(initial) / np.abs(initial).sum())
    starts, signs = centres[chosen], np.sign(initial[chosen])

    # Time is in units of T, and length in units of X.
    rate, power = MEAN_JUMPS / float(equation.memory.response(0.0, equation.T)), term.order(1)
    D = term.weight * float(equation.diffusivity(0.0, 0.0))
    log_scale = math.log(D / rate) - power * math.log(X) if D else -math.inf
    ends = np.array(domain.ends[0])
    sinks = ~np.isin(ends, [SEALED, PERIODIC, *[OPEN] * goes_on])
    law = *_waits(equation, rate), power, log_scale, domain.is_periodic, ends == SEALED, sinks

    counts = np.zeros(_FRAMES * _BINS)
    for first in range(0, count, _AT_ONCE):
        positions = _walk(random, starts[first : first + _AT_ONCE] / X, _FRAMES, *law)
        walker, frame = np.nonzero(np.abs(positions) <= 1)
        bins = np.minimum((positions[walker, frame] + 1) * _BINS / 2, _BINS - 1).astype(int)
        counts += np.bincount(frame * _BINS + bins, signs[first + walker], len(counts))
        progress(first + len(positions), count)
    width = 2 * X / _BINS
    density = counts.reshape(_FRAMES, _BINS) * np.abs(initial).sum() * cell / (count * width)
    paths = middle + X * _walk(random, starts[:_PATHS] / X, _PATH_FRAMES, *law)
    times = [np.linspace(0, equation.T, frames) for frames in (_FRAMES, _PATH_FRAMES)]
    jump = X * math.exp(min(log_scale / power, 100))
    return Walk(middle + width * (np.arange(_BINS) + 0.5) - X, times[0], density, times[1], paths, jump)


def _waits(equation: Equation, rate: float) -> tuple[Floats, float]:
    """Return the waits, as shares of T, at even values of −log P(wait > t) from 0 on; and the last of those values.

    The last wait stands twice. It outlasts T, or else is too rare to be drawn.
    """
    t = np.geomspace(1e-12, 1.01, _TABLE)
    survival = np.maximum(equation.memory.relaxation(rate, t * equation.T), _RAREST)
    hazard = np.maximum.accumulate(-np.log(survival))
    count = int(hazard.argmax()) + 1
    waits = np.interp(np.linspace(0, hazard[-1], _TABLE), hazard[:count], t[:count])
    return np.r_[waits, waits[-1]], float(hazard[-1])


@kernel
def _walk(
    random: np.random.Generator,
    starts: Floats,
    frames: int,
    waits: Floats,
    reach: float,
    power: float,
    log_scale: float,
    periodic: bool,
    mirrors: np.ndarray,
    sinks: np.ndarray,
) -> Floats:
    """Return the position of each walker at even times from 0 to 1, in the box [−1, 1].

    An end may be a mirror, or a sink, which also takes a Brownian path that only touches it.
    """
    positions = np.full((len(starts), frames), np.nan)
    for walker, x in enumerate(starts):
        clock, frame = 0.0, 0
        while frame < frames and math.isfinite(x):
            place = min(random.standard_exponential() / reach, 1.0) * (len(waits) - 2)
            below = int(place)
            clock += waits[below] + (place - below) * (waits[below + 1] - waits[below])
            while frame < frames and not frame > clock * (frames - 1):
                positions[walker, frame] = x
                frame += 1
            angle = math.pi * (random.random() - 0.5)
            tilt = (1 - power) * math.log(math.cos((1 - power) * angle) / random.standard_exponential())
            before = x
            x += math.sin(power * angle) * math.exp((log_scale + tilt - math.log(math.cos(angle))) / power)
            if periodic:  # a jump too long to keep its digits lands anywhere
                x = (x + 1) % 2 - 1 if abs(x) < 1e9 else 2 * random.random() - 1
            elif mirrors[0] and mirrors[1]:
                x = 1 - abs((x + 1) % 4 - 2) if abs(x) < 1e9 else 2 * random.random() - 1
            elif mirrors[0] or mirrors[1]:
                x = abs(x + 1) - 1 if mirrors[0] else 1 - abs(x - 1)
            for end in range(2):
                gaps = (before - (2 * end - 1)) * (x - (2 * end - 1))
                touches = power == 2 and sinks[end] and gaps < random.standard_exponential() * math.exp(log_scale)
                if touches or (sinks[end] and x * (2 * end - 1) > 1):
                    x = math.inf * (2 * end - 1)
                    break
        if frame < frames:
            positions[walker, frame] = math.copysign(math.inf, x)
    return positions
