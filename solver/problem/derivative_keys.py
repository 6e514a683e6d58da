"""The keys that state the derivative in time: `alpha` or `memory`, and a wave's `initial_rate`."""

from fracheat.solver.fields.field import Definition
from fracheat.solver.model.equation import Equation
from fracheat.solver.support.errors import Clue, ProblemError


def check_derivative(alpha: float | None, has_memory: bool, initial_rate: Definition) -> None:
    """Raise ProblemError unless exactly one of α and a memory is given, and an initial rate only for a wave."""
    if alpha is None and not has_memory:
        raise ProblemError("alpha", "is missing")
    if alpha is not None and has_memory:
        cause = (
            "above 1 makes a wave, which stands alone, without `memory`"
            if alpha > 1
            else "cannot stand beside `memory`"
        )
        as_term = "" if alpha > 1 else ", or make it a caputo term of the memory"
        raise ProblemError("alpha", cause, remedy=f"remove one of them (in `replace`, pass None){as_term}")
    if initial_rate != "0" and (alpha is None or alpha <= 1):
        where = "under `memory`" if alpha is None else f"at α = {alpha:.10g}"
        raise ProblemError(
            "initial_rate", f"needs α above 1: {where}, u₀ alone decides how u starts", remedy="remove it"
        )


def check_wave(equation: Equation) -> None:
    """Raise ProblemError if a wave has a term under which its short waves would grow, or steepen into shocks."""
    if not equation.memory.is_wave:
        return
    if not all(component.is_zero for component in equation.velocity):
        clue = Clue(
            "above 1 gives a wave, which drift would make grow. Go back to 1, or clear the velocity", box="alpha"
        )
        raise ProblemError("velocity", "needs α up to 1: above it, drift makes waves grow", clue, remedy="remove it")
    for field, _ in equation.doses:
        cause = "needs α up to 1, since a wave carries no amount that is conserved"
        raise ProblemError(field.key, cause, remedy="drive it with a source or a flux")
    if "u" in equation.diffusivity.depends_on:
        brief = "above 1 gives a wave, which a D with u in it would steepen into shocks. Go back to 1, or change D"
        cause = "cannot depend on u at α above 1, where waves would steepen into shocks"
        raise ProblemError("diffusivity", cause, Clue(brief, box="alpha"))
