"""The memory and the time that a solve on a mesh will take, forecast before anything is allocated."""

from fracheat.solver.model.equation import Equation
from fracheat.solver.space.lattice.cost import LatticeCost
from fracheat.solver.time.history import BLOCK, expected_modes


def bytes_needed(equation: Equation, frames: int) -> float:
    """Return the peak memory of a solve that keeps so many time levels."""
    return 8 * (_cost(equation).arrays(frames + BLOCK) * equation.grid.size + 6 * equation.step_count)


def seconds_needed(equation: Equation) -> float:
    """Return the time on one core of a modest machine. For smooth data it is good to a factor of about 3."""
    return _cost(equation).seconds()


def _cost(equation: Equation) -> LatticeCost:
    return LatticeCost(equation, expected_modes(equation.alpha, equation.step_count, equation.grading))
