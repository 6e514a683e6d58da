"""Adding an observable, from the ready ones or under a name of one's own."""

from fracheat.layouts.editing.draft import Draft
from fracheat.layouts.editing.entries import end_names
from fracheat.solver.problem.observe_key import check_observe
from fracheat.solver.support.errors import ProblemError

NEW_OBSERVABLE = "new-observable"  # the box for its name
# What these names start with. Any other name starts as the first.
READY = {
    "sensor": "u({middle})",
    "amount": "integral(u)",
    "average": "mean(u)",
    "released": "100*(1 - mean(u))",
    "flow": "outflow(right)",
    "permeated": "passed(right)",
    "msd": "integral(x^2*u)/integral(u)",
}


def add_observable(draft: Draft, name: str) -> None:
    """One that was removed comes back with its formula."""
    entry, entries = f"observe.{name}", draft.entries
    if not name:
        raise ProblemError(NEW_OBSERVABLE, "give it a name, such as released")
    if entry in entries or f"parameters.{name}" in entries:
        raise ProblemError(
            NEW_OBSERVABLE, f"{name[:40]} is {'an observable' if entry in entries else 'a parameter'} already"
        )
    others = {other.removeprefix("observe."): "" for other in entries if other.startswith("observe.")}
    try:
        check_observe("", others | {name: ""})
    except ProblemError as error:
        raise ProblemError(NEW_OBSERVABLE, f"{name[:40] if error.key else 'the table'} {error.cause}") from None
    ends = ([entries.get(end, "0").strip() for end in end_names(axis)] for axis in range(draft.dim))
    middle = ", ".join(
        "0" if low == high else f"({high})/2" if low == "0" else f"({low} + {high})/2" for low, high in ends
    )
    entries[entry] = draft.recall(entry, otherwise=READY.get(name, READY["sensor"]).format(middle=middle))
