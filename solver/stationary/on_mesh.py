"""The state at rest and the modes on a problem's own grid, with errors from other grids."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from fracheat.solver.model.equation import Equation
from fracheat.solver.model.grid import OPEN, VALUE
from fracheat.solver.stationary.eigenpairs import NEARLY_ZERO, slowest_modes
from fracheat.solver.stationary.grids import distance, error_of, on_grid_of, three_grids
from fracheat.solver.stationary.lattice_system import LatticeSystem
from fracheat.solver.stationary.linear_state import FADED, Rest
from fracheat.solver.stationary.profiles import Profiles, peaks_of
from fracheat.solver.stationary.rest import endless_divergence, endless_rise, rest_of
from fracheat.solver.stationary.structure import is_open, reactions
from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.caution import Caution
from fracheat.solver.support.errors import ConvergenceError, ProblemError

_ACCURACY = 1e-9  # of the iterations, as a share of max|u|
_RATE_ACCURACY = 1e-8
_NEGLIGIBLE_CREEP = 1e-7  # of u, in the time in which it relaxes: that is rounding
_WIDEST = 300_000  # points of a wider box, up to which it keeps the problem's own step
_NOT_FALLING = 0.97  # of one change to the next as the box doubles. A logarithm has 1
_SLOWEST_IN_WIDTH = 0.9
_WORTH_SAYING = 0.01  # of max|u|: the error of cutting space off


def rest_on_mesh(equation: Equation, checkpoint: Callable[[], None]) -> Profiles:
    if _is_confined_by_drift(equation):
        cause = (
            "holds u back from every open side, but what reaches the cut of a mesh is lost, and in the end all of it"
        )
        raise ProblemError("velocity", cause, remedy="use a tolerance, or seal those sides")
    grids, cautions = three_grids(equation), []
    own = next(n for n, grid in enumerate(grids) if grid is equation)
    found = {own: _solved(equation, checkpoint)}
    u = found[own].U
    try:
        found |= {n: _solved(grid, checkpoint, equation, found[own]) for n, grid in enumerate(grids) if n != own}
    except (ProblemError, ConvergenceError) as failure:
        cause = f"is too large to trust the state: with another step, {failure}"
        raise ProblemError("h", cause, remedy="lower h") from None
    rest = found[own]
    size = max(float(np.abs(u).max()), 0.0 if rest.is_isolated else FADED * max(map(abs, equation.data_range))) or 1.0
    pairs = [distance(grids[n], found[n].U, grids[n + 1], found[n + 1].U) for n in (0, 1)]
    error = float(error_of(own, pairs)) + rest.error
    if rest.creep is not None and np.abs(rest.creep).max() * rest.relaxation_time > _NEGLIGIBLE_CREEP * size:
        cautions.append(_about_the_balance(equation, own, [found[n].creep for n in range(3)]))
    if is_open(equation):
        affordable = [n for n in range(own + 1) if grids[n].grid.size * 4**equation.dim <= _WIDEST] or [0]
        cut = _error_of_the_cut(grids[affordable[-1]], found[affordable[-1]].U, size, checkpoint)
        error += cut
        if cut > _WORTH_SAYING * size:
            cause = f"cuts space off, and u₀ beyond it holds the state: in all of space it differs by about {cut:.2g}"
            cautions.append(Caution("X" if equation.domain.is_centred else "domain", f"{cause}. Use a tolerance"))
    relative = max(error / size, _ACCURACY)
    return Profiles(list(equation.grid.axes), list(equation.domain.periods), u[None], np.zeros(0), relative, cautions)


def _is_confined_by_drift(equation: Equation) -> bool:
    cuts, grid = list(equation.domain.sides(OPEN)), equation.grid
    if not (cuts and equation.velocity and equation.conservative) or any(equation.domain.sides(VALUE)):
        return False
    return all(np.all((2 * side.end - 1) * equation.velocity[side.axis](*side.points(grid), 0.0) < 0) for side in cuts)


def _solved(
    equation: Equation, checkpoint: Callable[[], None], other: Equation | None = None, known: Rest | None = None
) -> Rest:
    """Return the state, with u itself as U and in the grid's shape. It may be `known` on an `other` grid."""
    system, guess = LatticeSystem(equation, checkpoint), None
    if other and known and known.is_isolated and equation.grid.size > other.grid.size:
        guess = on_grid_of(equation, other, known.U).ravel() - system.level
    rest = rest_of(system, _ACCURACY, guess=guess)
    return rest._replace(U=(rest.U + system.level).reshape(equation.grid.shape))


def _about_the_balance(equation: Equation, own: int, creeps: list[Floats | None]) -> Caution:
    """Raise ProblemError if the net source is more than the grid's error in it. Otherwise say that it was left out."""
    rates = [0.0 if creep is None else float(creep[np.abs(creep).argmax()]) for creep in creeps]
    if abs(rates[2]) > error_of(2, list(np.diff(rates))):
        raise endless_rise(equation, np.array(rates[own : own + 1]))
    cause = f"leaves a net rate of {rates[own]:.2g} on this grid, which is within the grid's error and was taken as 0"
    key = next((field.key for field in reactions(equation) if not field.is_zero), "initial_rate")
    return Caution(key, f"{cause}. If it is real, there is no state at rest")


def _error_of_the_cut(equation: Equation, u: Floats, size: float, checkpoint: Callable[[], None]) -> float:
    """Return how far u is from the state in all of space, by two wider boxes. Raise ProblemError if that diverges."""
    wider = [on_grid_of(equation, box, _solved(box, checkpoint).U) for box in map(equation.widened, (2, 4))]
    changes = [after - before for before, after in pairwise([u, *wider])]
    first, second = (float(np.abs(change).max()) for change in changes)
    if not second > _ACCURACY**0.5 * size:
        return first + second
    # The middle is free of the layer at the cut, which would inflate the first change.
    middle = tuple(slice(points // 4, points - points // 4) for points in u.shape)
    early, late = (float(change[middle].mean()) for change in changes)
    if not equation.source.is_zero and abs(late) > second / 2 and late / (early or np.inf) > _NOT_FALLING:
        raise endless_divergence()
    ratio = min(max(second / first, abs(late / (early or np.inf)) * (abs(late) > second / 2)), _SLOWEST_IN_WIDTH)
    return first + second / (1 - ratio)


def modes_on_mesh(equation: Equation, count: int, checkpoint: Callable[[], None]) -> Profiles:
    own_system = LatticeSystem(equation, checkpoint, level=0.0)
    unknowns = int(own_system.is_free.sum())
    if 2 * count + 2 > unknowns:
        cause = f"asks for {count} modes, but the mesh has only {unknowns} unknowns"
        raise ProblemError("n", cause, remedy="lower h, or ask for fewer")
    grids = three_grids(equation, fewest_points=8 * count * equation.grid.size // unknowns)
    found, guess = [], None
    for grid, finer in zip(grids, [*grids[1:], None], strict=True):
        system = own_system if grid is equation else LatticeSystem(grid, checkpoint, level=0.0)
        found.append(slowest_modes(system, count, _RATE_ACCURACY, guess))
        if finer is not None:
            guess = on_grid_of(finer, grid, found[-1].block.reshape(-1, *grid.grid.shape)).reshape(-1, finer.grid.size)
    own = next(n for n, grid in enumerate(grids) if grid is equation)
    rates, vectors, scale, _ = found[own]
    errors = error_of(own, list(np.diff([pairs.rates for pairs in found], axis=0)))
    error = max(float((errors / np.maximum(np.abs(rates), NEARLY_ZERO * scale)).max()), _RATE_ACCURACY)
    u = (vectors / peaks_of(vectors)).reshape(count, *equation.grid.shape)
    return Profiles(list(equation.grid.axes), list(equation.domain.periods), u, rates, error, [])
