"""What a fit starts from, checked alike for Python and for the command line."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from fracheat.solver.fields.validation import check_keys, choice
from fracheat.solver.fitting.coverage import outside, start_notes, with_measured_start
from fracheat.solver.fitting.measurements import Measurements
from fracheat.solver.fitting.reading.read import ParsedTable
from fracheat.solver.fitting.setups.kinds import all_kinds
from fracheat.solver.fitting.setups.setup import Setup, set_up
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
    while caution := outside(problem, data):  # it names one experiment at a time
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


def complete_setup(
    name: str, source: Any, answers: Mapping[str, str], sheet: str | None
) -> tuple[Problem, ParsedTable, Setup]:
    """Return what a kind of experiment makes of these data, or of its sample. Raise ProblemError at its first fault."""
    kind = all_kinds()[choice("kind", name, all_kinds())]
    if source is None:
        source, answers = kind.sample.content(), {**kind.sample.answers, **answers}
    setup = set_up(kind, source, answers, sheet)
    if "data" not in setup.faults and setup.questions:
        check_keys(answers, [question.name for question in setup.questions], ())
    for key, cause in setup.faults.items():
        raise ProblemError(key, cause)
    assert setup.problem is not None and setup.reading is not None
    return setup.problem, setup.reading, setup
