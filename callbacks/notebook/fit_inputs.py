"""What a fit starts from, checked alike for Python and for the command line."""

from dataclasses import replace
from typing import NamedTuple

from fracheat.solver.fitting.coverage import outside, start_notes, with_measured_start
from fracheat.solver.fitting.measurements import Measurements
from fracheat.solver.fitting.reading.read import ParsedTable
from fracheat.solver.problem.cautions import cautions_for
from fracheat.solver.problem.problem import Problem
from fracheat.solver.support.errors import ProblemError


class Inputs(NamedTuple):
    """The problem and the data that a fit starts from."""

    problem: Problem
    data: Measurements
    warnings: list[str]  # beside those of the reading


def fit_inputs(
    problem: Problem,
    reading: ParsedTable,
    initial_from_data: bool,
    extend: bool,
    how_to_assign: str,
    how_to_extend: str,
) -> Inputs:
    """Return the data and the problem, extended to them if `extend` is set. Raise ProblemError on a mismatch.

    The two hints end the messages of a refusal, in the terms of the caller's user.
    """
    data, warnings = reading.data, []
    if data is None:
        names = ", ".join(repr(name[:40]) for name in reading.names[:12]) + ", …" * (len(reading.names) > 12)
        raise ProblemError("data", f"{reading.ambiguity}. The columns are {names}. {how_to_assign}")
    if caution := outside(problem, data):
        if not (extend and caution.changes):
            raise ProblemError(caution.key, caution.cause + how_to_extend * bool(caution.changes))
        problem = replace(problem, **caution.changes)
        moves_walls = ", which moves its walls" * bool(set(caution.changes) - {"T"})
        warnings.append(f"To reach the data, {caution.action.replace('Extend', 'the fit extends', 1)}{moves_walls}.")
    if initial_from_data:
        problem, rest = with_measured_start(problem, data)
        data, warnings = rest, warnings + start_notes(data)
    # Those of the mesh do not apply, since the fit chooses its own.
    warnings += [str(caution) for caution in cautions_for(problem) if caution.key not in ("h", "tau", "grading")]
    return Inputs(problem, data, warnings)
