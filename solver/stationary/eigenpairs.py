"""The smallest eigenvalues of −J, by SciPy's iterative solvers. J is symmetric under the weights mass/outer.

LOBPCG needs only J and a preconditioner, and its block finds repeated eigenvalues together. Lanczos's method on
(shift − J)⁻¹ copes with any scaling, but may miss a repetition, so it looks again beside what it has found.
"""

import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.sparse.linalg import ArpackError, LinearOperator, eigsh, lobpcg

from fracheat.solver.stationary.implicit_step import slowest_rate
from fracheat.solver.stationary.lattice_system import LatticeLinearised
from fracheat.solver.stationary.structure import has_exit
from fracheat.solver.stationary.system import Linearised, NotSolved, StationarySystem
from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.errors import ConvergenceError, ProblemError

_BLOCKS_FROM = 1500  # unknowns, in 2D and 3D: with fewer, a solve is cheap
_SPARE = 2  # vectors in a block beyond those wanted, since the last converge slowly
_RESIDUAL = 1e-4  # relative; a rate's error is about its square
_ROUNDS, _ITERATIONS = 8, 12  # of LOBPCG, after each of which the wanted vectors are checked
_MOST_RESTARTS = 300  # of Lanczos's method
NEARLY_ZERO = 1e-6  # of the slowest rate of diffusion: a rate's error is a share of at least this


class Eigenpairs(NamedTuple):
    rates: Floats
    vectors: Floats  # indexed [mode, node]
    scale: float  # the slowest rate of diffusion, roughly
    block: Floats  # the vectors, and rough ones of the next modes: the guess for a finer grid


@np.errstate(all="ignore")
def slowest_modes(system: StationarySystem, count: int, accuracy: float, guess: Floats | None = None) -> Eigenpairs:
    """Return so many modes, with rates to that relative accuracy, or 1e-8 on a large grid. `guess` has rough shapes."""
    jacobian, is_free = system.linear_part(), system.is_free
    _check_diffuses(system, jacobian)
    # A reaction common to all points only moves the rates, and would crowd their inverses together.
    common = float(jacobian.reaction[is_free & _is_inner(system)].max(initial=-np.inf))
    common = common if np.isfinite(common) else 0.0
    scale, has_reaction = slowest_rate(system, jacobian), np.ptp(jacobian.reaction[is_free]) > 0
    jacobian, shift = system.linear_part(common) if common else jacobian, scale
    while not jacobian.grows_slower_than(shift / 2):  # a wall may feed u
        shift *= 4
    roots = np.sqrt(system.masses[is_free] / jacobian.outer[is_free])

    def symmetric(function: Callable[[Floats], Floats]) -> Callable[[Floats], Floats]:
        def mapped(y: Floats) -> Floats:
            v = np.zeros(len(is_free))
            v[is_free] = y.ravel() / roots
            system.checkpoint()
            return function(v)[is_free] * roots

        return mapped

    found = None
    if isinstance(jacobian, LatticeLinearised) and len(system.axes) > 1 and len(roots) > max(_BLOCKS_FROM, 20 * count):
        matrix = symmetric(lambda v: v - jacobian.apply(v) / shift)
        start = None if guess is None else guess[:, is_free] * roots
        found = _by_blocks(matrix, symmetric(jacobian.preconditioner(10 * shift)), len(roots), count, start)
    try:
        inverse = symmetric(lambda v: shift * jacobian.solve(shift, v, accuracy / 10))
        values, vectors = found or _by_inversion(inverse, len(roots), count, accuracy)
    except (NotSolved, ArpackError):
        raise ConvergenceError("the modes did not converge; D or the reaction may vary too strongly") from None
    rates, shapes = shift * (values - 1), np.zeros((vectors.shape[1], len(is_free)))
    shapes[:, is_free] = vectors.T / roots
    if not (has_exit(system.equation) or has_reaction):  # a constant is a mode, exactly
        rates = np.where(np.arange(count) > 0, np.maximum(rates, 0), 0.0)
    return Eigenpairs(rates - common, shapes[:count], scale, shapes)


def _is_inner(system: StationarySystem) -> np.ndarray:
    """Return whether each node lies off the sides of the box."""
    shape = [len(x) - 2 for x in system.axes]
    return np.pad(np.ones(np.maximum(shape, 0), dtype=bool), [(1, min(n + 1, 1)) for n in shape]).ravel()


def _check_diffuses(system: StationarySystem, jacobian: Linearised) -> None:
    is_dry = system.is_free & ((jacobian.outer == 0) | ((jacobian.diffusivity == 0) & _is_inner(system)))
    if is_dry.any():
        index = np.unravel_index(is_dry.argmax(), [len(x) for x in system.axes])
        place = ", ".join(f"{name} = {x[i]:.4g}" for name, x, i in zip("xyz", system.axes, index, strict=False))
        cause = f"vanishes at {place}, where each point keeps its value, so there are no separate slowest modes"
        raise ProblemError("diffusivity", cause, remedy="leave such places out, with `domain` or `region`")


def _by_blocks(
    matrix: Callable[[Floats], Floats],
    preconditioner: Callable[[Floats], Floats],
    size: int,
    count: int,
    guess: Floats | None,
) -> tuple[Floats, Floats] | None:
    """Return the least eigenvalues, which lie above ½, and a block of columns that starts with their vectors.

    Return None if LOBPCG is too slow.
    """

    def on_columns(function: Callable[[Floats], Floats]) -> Callable[[Floats], Floats]:
        return lambda block: np.array([function(column) for column in block.T]).T

    A, M = on_columns(matrix), on_columns(preconditioner)
    # The last vector is always new, so that the block has a part in any mode that the guess lacks.
    width, known = count + _SPARE + count // 8, np.zeros((size, 0)) if guess is None else guess.T
    known = known[:, : width - 1]
    block = np.c_[known, M(np.random.default_rng(0).standard_normal((size, width - known.shape[1])))]
    block /= np.linalg.norm(block, axis=0)
    least = 1.0 if guess is None else float(block[:, 0] @ matrix(block[:, 0]))
    for _ in range(_ROUNDS):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # it warns of the spare vectors too
            try:
                values, block = lobpcg(A, block, M=M, tol=_RESIDUAL * least / 2, maxiter=_ITERATIONS, largest=False)
            except (ValueError, np.linalg.LinAlgError):
                return None
        block, values, least = block[:, np.argsort(values)], np.sort(values)[:count], float(values.min())
        vectors = block[:, :count]
        if np.all(np.linalg.norm(A(vectors) - values * vectors, axis=0) <= _RESIDUAL * values):
            return values, block
    return None


def _by_inversion(inverse: Callable[[Floats], Floats], size: int, count: int, accuracy: float) -> tuple[Floats, Floats]:
    """Return the same as `_by_blocks`, from the matrix's inverse."""
    values, vectors, random = np.zeros(0), np.zeros((size, 0)), np.random.default_rng(0)

    def deflated(y: Floats) -> Floats:
        image = inverse(y - vectors @ (vectors.T @ y))
        return image - vectors @ (vectors.T @ image)

    while True:
        number, matrix = 1 if len(values) else count, LinearOperator((size, size), deflated, dtype=float)
        start, room = deflated(random.standard_normal(size)), min(2 * number + 10, size)
        more, directions = eigsh(matrix, number, which="LA", v0=start, ncv=room, maxiter=_MOST_RESTARTS, tol=accuracy)
        if len(values) and more[0] <= values[-1] * (1 + accuracy):
            return 1 / values, vectors
        values, vectors = np.r_[values, more], np.c_[vectors, directions]
        kept = np.argsort(-values)[:count]
        values, vectors = values[kept], vectors[:, kept]
