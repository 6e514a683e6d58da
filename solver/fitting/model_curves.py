"""A fit's models, at points dense enough to draw them."""

from fracheat.solver.fitting.fit import fitted_problem
from fracheat.solver.fitting.free import with_values
from fracheat.solver.fitting.measurements import Measurements
from fracheat.solver.fitting.outcome import Outcome
from fracheat.solver.fitting.prediction import Solver, in_turn
from fracheat.solver.fitting.reading_curves import curve_points
from fracheat.solver.fitting.verdict import classical_problem
from fracheat.solver.problem.problem import Problem
from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.errors import ProblemError


def model_curves(
    problem: Problem, data: Measurements, outcome: Outcome, solver: Solver = in_turn
) -> tuple[Floats | None, Floats | None]:
    """The best model and the classical one. One that cannot be solved at its points is None."""
    problems = [fitted_problem(problem, outcome)]
    if outcome.classical is not None:
        problems.append(with_values(classical_problem(problems[0]), outcome.classical.values))
    found = solver(problems, curve_points(problem, data))
    best, classical, *_ = [None if isinstance(each, ProblemError) else each.values for each in found] + [None]
    return best, classical
