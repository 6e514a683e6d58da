"""`fracheat study`: orders of convergence, printed and as a file."""

from collections.abc import Sequence
from pathlib import Path

from fracheat.callbacks.terminal.commands import run_tasks, warn
from fracheat.callbacks.terminal.outputs import writing
from fracheat.layouts.elements.tables import Table, Value
from fracheat.layouts.reports.convergence import comparison, objections, remarks, scope
from fracheat.layouts.reports.study_tables import study_latex, study_table
from fracheat.solver.analysis.convergence import MEASURES, Convergence, convergence, study_curve
from fracheat.solver.analysis.expected_orders import expected_order, proved_order
from fracheat.solver.analysis.study_mesh import check_finest, on_study_mesh, study_cautions, study_mesh_note
from fracheat.solver.analysis.study_plan import plan_study
from fracheat.solver.jobs.batch import curve_task
from fracheat.solver.problem.cautions import Caution
from fracheat.solver.problem.problem import Problem
from fracheat.solver.support.errors import ProblemError

_FLAGS = {"alphas": "--alpha", "orders": "--s", "gradings": "--grading"}


def study_command(
    file: Path,
    output: Path | None,
    refine: str,
    levels: int,
    alphas: list[str],
    orders: list[str],
    graded: bool,
    gradings: list[str],
    with_l2: bool,
) -> None:
    if output is not None and output.suffix.lower() not in (".csv", ".tex"):
        raise ProblemError("output", f"must end in .csv or .tex, not {output.name!r}")
    problem = Problem.load(file)
    try:
        study = plan_study(on_study_mesh(problem), refine, levels, alphas, orders, graded, gradings)
    except ProblemError as error:
        raise ProblemError(_FLAGS.get(error.key, error.key), error.cause) from None
    check_finest(study)
    with writing([output] if output else []) as streams:
        is_idle = graded and refine == "h"
        warn(study_cautions(problem) + [Caution("--graded", "has no effect with --refine h")] * is_idle)
        tasks = [curve_task(run, refine, compare=True) for series in study for run in series.problems]
        results = iter(run_tasks(tasks))
        pairs = [(series, [next(results) for _ in series.problems]) for series in study]
        curves = [study_curve(*pair) for pair in pairs]
        if output:  # programs read the columns of a CSV file, so those of L² come only when they are asked for
            text = study_table(curves, with_l2).csv() if output.suffix.lower() == ".csv" else study_latex(curves)
            streams[0].write(text.encode())
    measured = {measure: [convergence(*pair, measure) for pair in pairs] for measure in MEASURES}
    blocks = [study_mesh_note(problem), comparison(measured["max"]), study_table(curves).plain()]
    blocks += [*map(_summary, measured.values(), measured), objections(measured["max"])]
    print(*filter(None, blocks), sep="\n\n")


def _summary(results: Sequence[Convergence], measure: str) -> str:
    rows: list[list[Value]] = [
        [own.series.label, own.order, proved_order(own.series, measure)[0], expected_order(own.series, measure)]
        for own in results
    ]
    table = Table([MEASURES[measure], "fitted order", "proved order", "order for smooth data"], rows)
    return "\n".join([table.plain(), scope(results, measure), *remarks(results, measure)])
