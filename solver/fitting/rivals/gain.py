"""A sensor whose scale is wrong by a factor."""

from fracheat.solver.fitting.rivals.rival import Baseline, Number, Proposal, Rival, formula
from fracheat.solver.fitting.weighted_data import quantity_sizes
from fracheat.solver.problem.parameters import GAIN, OFFSET


def recalibrated(base: Baseline, gain: bool, offset: bool) -> Proposal:
    """Return the problem with a free gain, a free offset or both, for each quantity that was measured."""
    numbers, observe, sizes = dict[str, Number](), dict(base.problem.observe), quantity_sizes(base.data)
    for series, rows in {
        series.quantity: (series, rows) for series, rows in zip(base.data.series, base.data.rows_of, strict=True)
    }.values():
        name, size = series.observable, float(sizes[rows[0]])
        factor, constant = (base.unused(f"{name[:14]}_{own}") for own in ("gain", "offset")) if name else (GAIN, OFFSET)
        numbers |= {factor: Number(1.0, 0, is_separate=True)} if gain else {}
        numbers |= {constant: Number(0.0, -size, size, is_separate=True)} if offset else {}
        if name:
            observe[name] = f"{constant} + " * offset + f"{factor}*" * gain + formula(name, observe[name])
    return base.proposal({name: own for name, own in numbers.items() if name not in base.free}, observe=observe)


def _propose(base: Baseline) -> list[Proposal]:
    return [] if "gain" in base.corrects else [recalibrated(base, gain=True, offset=False)]


RIVAL = Rival("gain", "a sensor's gain", "All values are too high or too low by one factor.", _propose)
