"""`fracheat.show`. What it needs is imported on first use, so that `import fracheat` stays quick."""

import sys
from html import escape

from fracheat.solver.problem.problem import Problem, to_toml
from fracheat.solver.support.errors import ProblemError

_HEIGHT = 760  # pixels


def show(problem: Problem) -> None:
    """Open the dashboard on a problem: inline in a notebook, and otherwise in a browser tab.

    All calls share one server, which listens on this machine only and ends with Python. A script waits at its end
    until Ctrl-C.

    Parameters
    ----------
    problem : Problem
        In 1D or 2D, with formulas and tables but no callables.

    Raises
    ------
    ProblemError
        If the problem is in 3D, or has a callable.
    """
    import webbrowser

    from fracheat.callbacks.notebook.own_server import OWN_SERVER
    from fracheat.layouts.form import form_of

    _check(problem)
    url = OWN_SERVER.address_of(form_of(problem))
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if hasattr(shell, "kernel"):
        output = {"text/html": _inline(url), "text/plain": f"fracheat is at {url}"}
        sys.modules["IPython"].display.display(output, raw=True)
        return
    print(f"fracheat is at {url}", flush=True)
    OWN_SERVER.holds_exit = not (shell or sys.flags.interactive or hasattr(sys, "ps1"))
    webbrowser.open(url)


def _check(problem: Problem) -> None:
    if not isinstance(problem, Problem):
        raise ProblemError("problem", f"must be a Problem, as from Problem.load(path), not {type(problem).__name__}")
    if problem.dim > 2:
        raise ProblemError("dim", "the dashboard shows 1D and 2D; for 3D, use fracheat.solve(problem).plot()")
    try:
        to_toml(problem)
    except ProblemError as error:
        remedy = "write it as a formula, or use fracheat.solve(problem).plot()"
        raise ProblemError(error.key, f"is a Python callable, which the dashboard cannot run; {remedy}") from None


def _inline(url: str) -> str:
    style = f"width: 100%; height: {_HEIGHT}px; border: 1px solid #b9c0cc; border-radius: 6px"
    return (
        f'<iframe src="{escape(url)}" title="fracheat" allow="clipboard-write; fullscreen" style="{style}"></iframe>'
        f'<p><a href="{escape(url)}" target="_blank" rel="noopener">Open in a tab</a>. '
        "It works while this kernel runs, in a browser on the same machine.</p>"
    )
