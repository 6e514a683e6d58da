"""Adding and removing parameters."""

from fracheat.layouts.editing.draft import Draft
from fracheat.solver.problem.parameters import MAX_PARAMETERS, fault_in_name
from fracheat.solver.support.errors import ProblemError

NEW_PARAMETER = "new-parameter"  # the box for its name
FIRST_VALUE = "1"


def add_parameter(draft: Draft, name: str, start: str = FIRST_VALUE) -> None:
    """One that was removed comes back with its value."""
    entry = f"parameters.{name}"
    if not name:
        raise ProblemError(NEW_PARAMETER, "give it a name, such as k")
    if fault := fault_in_name(name):
        raise ProblemError(NEW_PARAMETER, f"{name[:40]} {fault}")
    if entry in draft.entries:
        raise ProblemError(NEW_PARAMETER, f"{name} is a parameter already")
    if sum(other.startswith("parameters.") for other in draft.entries) >= MAX_PARAMETERS:
        raise ProblemError(NEW_PARAMETER, f"there are {MAX_PARAMETERS} already, which is the limit")
    draft.entries[entry] = draft.recall(entry, otherwise=start)
