"""A constant in all values: a wrong zero, or a burst at t = 0, after which less is left to diffuse."""

from fracheat.solver.fitting.rivals.gain import recalibrated
from fracheat.solver.fitting.rivals.rival import Baseline, Proposal, Rival


def _offset(base: Baseline) -> list[Proposal]:
    return [] if "offset" in base.corrects else [recalibrated(base, gain=False, offset=True)]


def _burst(base: Baseline) -> list[Proposal]:
    """Where the height is free already, the offset is the burst."""
    return [] if base.corrects else [recalibrated(base, gain=True, offset=True)]


RIVAL = Rival("offset", "an offset", "A constant is in all values: a wrong zero, or a film on the surface.", _offset)
BURST = Rival("burst", "a burst", "A part went in or out at once, and only the rest diffuses.", _burst)
