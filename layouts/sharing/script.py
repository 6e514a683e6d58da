"""A Python script that repeats a run."""

from pprint import pformat

from fracheat.solver.problem.problem import Problem, equation_of
from fracheat.solver.solution.choice import method_for


def script(problem: Problem) -> str:
    """The problem goes in through `repr`, so nothing in a formula can become code."""
    data = problem.to_dict()
    entries = "".join(
        f"    {key!r}: {pformat(value, compact=True, sort_dicts=False)},\n" for key, value in data.items()
    )
    large = method_for(problem).bytes_needed(equation_of(problem).step_count) > 2e9
    frames = ", frames=64" if large else ""
    names = "x" if problem.domain is None else "xyz"[: problem.dim]  # the axes of a centred box are all alike
    axes = ", ".join(f"{name}=solution.{f'axes[{n}]' if n else 'x'}" for n, name in enumerate(names))
    error = "" if problem.tolerance is None else ", error=solution.error"
    report = 'print("The estimated error, as a share of max |u|, is", solution.error)\n' * bool(error)
    return f'''"""Repeat a run of the fracheat dashboard."""

import fracheat
import numpy as np

problem = fracheat.Problem.from_dict({{
{entries}}})
solution = fracheat.solve(problem{frames})  # u[time, {", ".join("xyz"[: problem.dim])}]
np.savez("solution.npz", {axes}, t=solution.t, u=solution.u{error})
print("Wrote solution.npz; at the final time, max |u| =", np.abs(solution.u[-1]).max())
{report}'''
