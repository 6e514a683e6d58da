"""`mass` is ∫u over the stated domain, so it lacks whatever has passed an open side. A balance would weigh that too."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fracheat.solver.fitting.doubts import listed
from fracheat.solver.fitting.free import with_values
from fracheat.solver.fitting.objective import Objective, Trial
from fracheat.solver.fitting.prediction import Points
from fracheat.solver.model.grid import OPEN
from fracheat.solver.problem.problem import domain_of
from fracheat.solver.support.errors import ProblemError

_WIDER = 8  # the domain whose mass is compared with the stated one's
_OF_MISFIT, _OF_SIZE = 0.2, 1e-3  # a loss that is smaller than either hardly moves the fitted values


def about_open_sides(objective: Objective, best: Trial) -> Iterator[str]:
    """A warning, if the data are of the mass, and enough of the model's passes an open side to matter."""
    target, problem = objective.target, with_values(objective.problem, objective.values(best.theta))
    domain = domain_of(problem)
    if not target.data.is_mass or not (sides := [side.name for side in domain.sides(OPEN)]):
        return
    problem = objective.accuracy.applied(problem)
    problems = [problem, replace(problem, **domain.widening(_WIDER, domain.half_width / 8))]
    times = np.union1d(0, target.points.t)
    within, wider = objective.budget.solve(problems, Points(times, (), np.arange(len(times))))
    if isinstance(within, ProblemError) or isinstance(wider, ProblemError):
        amount = "whatever passes"
    elif (passed := np.abs(wider - wider[0] - (within - within[0])).max()) > max(
        _OF_MISFIT * target.rms(best.predicted), _OF_SIZE * target.size
    ):
        amount = f"up to {passed:.2g} that passes"
    else:
        return
    yield (
        f"mass is ∫u over the stated domain, so it leaves out {amount} the open side{'s' * (len(sides) > 1)} "
        f"({listed(sides)}). If your values include that, widen the domain. If the sample ends there, give it a wall."
    )
