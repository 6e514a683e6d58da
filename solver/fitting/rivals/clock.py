"""A clock that started before diffusion did, or after."""

from fracheat.solver.fitting.rivals.rival import Baseline, Number, Proposal, Rival
from fracheat.solver.problem.parameters import CLOCK


def _propose(base: Baseline) -> list[Proposal]:
    first, last = base.times
    return [] if CLOCK in base.free else [base.proposal({CLOCK: Number(-first / 3, -last, last / 2, is_separate=True)})]


RIVAL = Rival("clock", "a clock that is off", "Diffusion began earlier or later than the data's t = 0.", _propose)
