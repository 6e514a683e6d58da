"""The user's own model with α = s = 1, and nothing added."""

from fracheat.solver.fitting.rivals.rival import Baseline, Proposal, Rival


def _propose(base: Baseline) -> list[Proposal]:
    return [base.proposal({})]


RIVAL = Rival("classical", "the classical model", "Your own model with α = s = 1: Fick's law, and no more.", _propose)
