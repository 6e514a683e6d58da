"""`fracheat.experiment`. What it needs is imported on first use, so that `import fracheat` stays quick."""

import warnings
from typing import Any

from fracheat.solver.problem.problem import Problem


def experiment(kind: str, data: Any = None, /, **answers: Any) -> tuple[Problem, Any, list[str], list[str]]:
    """State a common experiment without an equation, as the first arguments of `fit`.

    Parameters
    ----------
    kind : {"sheet", "fibre", "bead", "permeation", "column", "depth", "couple", "bleaching"}
        The experiment. The command ``fracheat experiments`` lists what each one asks.
    data : path, mapping or DataFrame, or a list of them, optional
        The measurements, whose columns are guessed. Without them, it takes its own sample.
    **answers : str or float
        Sizes with their units, as in ``diameter="2 mm"``, and choices, as in ``faces="both"``. ``time_unit`` and
        ``length_unit`` stand in for a header without one. ``axis_column`` and ``value_column`` name the columns, and
        ``sheet`` the sheet of a workbook.

    Returns
    -------
    tuple
        The problem, the data in its units, the names that are free, and those that are separate.

    Raises
    ------
    ProblemError
        If an answer is missing, unknown or impossible, or the data do not suit the experiment.

    Warns
    -----
    UserWarning
        If the reader left out or reinterpreted some data.

    Examples
    --------
    >>> import fracheat
    >>> data = {"time (h)": [1, 2, 4, 8, 16, 32], "released (%)": [21.8, 30.1, 41.2, 55.3, 71.7, 87.8]}
    >>> result = fracheat.fit(*fracheat.experiment("bead", data, diameter="2 mm", final=100))
    >>> print(f"{result.values['D']:.4f}", result.units["D"])
    0.0051 mm²/h
    """
    from fracheat.callbacks.notebook.fit_inputs import complete_setup
    from fracheat.solver.fitting.reading.written import named_tables

    sheet = answers.pop("sheet", None)
    problem, reading, setup = complete_setup(
        kind, data, {name: "" if own is None else str(own) for name, own in answers.items()}, sheet
    )
    for warning in [*reading.warnings, *setup.notes]:
        warnings.warn(warning, stacklevel=2)
    assert reading.data is not None
    return problem, named_tables(reading.data), setup.free, setup.separate
