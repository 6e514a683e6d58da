"""Problems and reference values that many tests start from."""

import json
from pathlib import Path

import numpy as np

from fracheat import Problem, solve

ROOT = Path(__file__).parents[1]


def fractional(s, **more):
    return {"kind": "fractional", "s": s, **more}


def problem(s=0.75, **changes):
    values = {"alpha": 0.5, "operator": [fractional(s)], "diffusivity": "1", "initial": "exp(-x^2)"}
    return Problem(**values | {"X": 4, "T": 1, "h": 1 / 8, "tau": 1 / 32} | changes)


def heat(**changes):
    """The heat equation, from rest."""
    values = {"alpha": 1, "operator": [{"kind": "laplacian"}], "diffusivity": "1", "initial": "0"}
    return Problem(**values | {"X": 1, "T": 1, "h": 1 / 32, "tau": 1 / 64} | changes)


def rod(**changes):
    """On [0, 1], with its ends held at zero."""
    values = {"alpha": 1, "operator": [{"kind": "laplacian"}], "diffusivity": "1", "initial": "4*x*(1 - x)", "T": 0.1}
    return Problem(
        **values | {"domain": [[0, 1]], "walls": {"all": {"value": "0"}}, "h": 1 / 32, "tau": 1 / 320} | changes
    )


def reference(name):
    return json.loads((ROOT / "tests" / "reference" / f"{name}.json").read_text())


def orders(errors):
    """Between successive halvings."""
    return -np.diff(np.log2(errors))


def sample_error(case, h, steps=128):
    """At the case's points. The error in time is extrapolated away, as far as its order is known."""
    alpha = case["problem"]["alpha"]

    def values(steps):
        task = Problem(**case["problem"], h=h, tau=case["problem"]["T"] / steps, grading=(2 - alpha) / alpha)
        solution = solve(task, frames=2)
        u = solution.u[-1] if task.dim == 1 else solution.u[-1][:, solution.axes[1] == case["y"]][:, 0]
        return u[np.searchsorted(solution.x, case["x"])]

    coarse, fine = values(steps), values(2 * steps)
    return np.abs(fine + (fine - coarse) / (2 ** (2 - alpha) - 1) - case["u"]).max()


def sine_rod(**changes):
    """The heat equation on [0, 1], with its ends held at zero."""
    values = {"X": None, "domain": [[0, 1]], "walls": {"all": {"value": "0"}}, "initial": "sin(pi*x)", "T": 0.25}
    return heat(**values | changes)


def slab(**changes):
    """Dry at first, held at 1 on the left, and sealed elsewhere."""
    return rod(
        **{"initial": "0", "walls": {"left": {"value": "1"}, "all": "sealed"}, "T": 1, "h": 0.02, "tau": 0.02} | changes
    )
