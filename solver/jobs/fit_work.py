"""What workers do for a fit and its view. Arrays and files reach them as text, since a task is JSON."""

from fracheat.solver.fitting.prediction import Points, predict
from fracheat.solver.ground.arrays import Floats
from fracheat.solver.ground.progress import Progress
from fracheat.solver.problem.problem import Problem


def predicted(problem: Problem, points: str, progress: Progress) -> Floats:
    return predict(problem, Points.from_text(points), progress)
