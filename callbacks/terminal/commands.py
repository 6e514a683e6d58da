"""What the terminal commands do, once their arguments are read."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from tqdm import tqdm

from fracheat.callbacks.terminal.outputs import writing
from fracheat.layouts.elements.tables import Table
from fracheat.layouts.reports.convergence import remarks, scope, study_table
from fracheat.layouts.reports.paper import agreement, paper_tables, report_html, table_names
from fracheat.solver.analysis import paper
from fracheat.solver.analysis.convergence import MEASURES, convergence, plan_study, proved_order, with_half_step
from fracheat.solver.analysis.export import Export, write_export
from fracheat.solver.analysis.study_mesh import on_study_mesh, study_cautions, study_mesh_note
from fracheat.solver.jobs.batch import curve_task, run_all
from fracheat.solver.jobs.settings import Settings
from fracheat.solver.jobs.task import Task
from fracheat.solver.problem.cautions import Caution, cautions_for
from fracheat.solver.problem.problem import Problem
from fracheat.solver.problem.problem_file import overridden, read_toml
from fracheat.solver.solution.choice import method_for
from fracheat.solver.solution.data_file import PARAVIEW, WRITERS
from fracheat.solver.solution.solution import result_of
from fracheat.solver.solution.wanted import wanted_times
from fracheat.solver.support.errors import ProblemError
from fracheat.solver.support.progress import Progress


def solve_command(
    file: Path,
    output: Path,
    tolerance: float | None,
    frames: int | None,
    times: list[float] | None,
    paraview: bool,
    include: list[str],
) -> None:
    problem = Problem.from_dict(overridden(read_toml(file), {} if tolerance is None else {"tolerance": tolerance}))
    export = Export(problem, _format_of(output, paraview, bool(include)), frozenset(include))
    t = wanted_times(problem, frames, times)
    if paraview and any(t[1:] <= t[:-1]):
        raise ProblemError("times", "must rise with --paraview, which plays them in order")
    with writing([output]) as (stream,):
        warn(cautions_for(problem))
        with progress_bar("step") as progress:
            written = write_export(stream, export, t, progress)
    solution = written.solution
    points = " × ".join(map(str, solution.u.shape[1:]))
    print(f"Wrote {output}: {len(solution.t)} time levels of {points} points")
    for note in written.notes:
        print(f"fracheat: note: {note}", file=sys.stderr)
    if solution.error is not None:
        shortfall = result_of(solution).shortfall
        outcome = f"the tolerance of {problem.tolerance:g} is {'not met' if shortfall else 'met'}"
        print(f"Estimated error: {solution.error:.1e} of max|u|; {outcome}")
        warn([shortfall] if shortfall else [])


def _format_of(output: Path, paraview: bool, has_extras: bool) -> str:
    suffix = output.suffix.lower()
    if has_extras and suffix not in (".npz", ".zip", ".nc"):
        reason = "with --include, whose tables do not fit one CSV file"
        raise ProblemError("output", f"must end in .npz, .nc or .zip {reason}, not {output.name!r}")
    if not has_extras and suffix not in WRITERS:
        raise ProblemError("output", f"must end in .npz, .csv or .nc, not {output.name!r}")
    if paraview and suffix != ".nc":
        raise ProblemError("output", f"must end in .nc with --paraview, not {output.name!r}")
    return PARAVIEW if paraview else ".csv" if suffix == ".zip" else suffix


def study_command(
    file: Path, output: Path | None, refine: str, levels: int, alphas: list[str], orders: list[str], graded: bool
) -> None:
    if output is not None and output.suffix.lower() not in (".csv", ".tex"):
        raise ProblemError("output", f"must end in .csv or .tex, not {output.name!r}")
    problem = Problem.load(file)
    study = plan_study(on_study_mesh(problem), refine, levels, alphas, orders, graded)
    for series in study:
        method_for(with_half_step(series.problems[-1], refine)).check_memory(2)
    with writing([output] if output else []) as streams:
        warn(
            study_cautions(problem)
            + [Caution("--graded", "has no effect with --refine h")] * (graded and refine == "h")
        )
        results = iter(_run([curve_task(run, refine, compare=True) for series in study for run in series.problems]))
        curves = [[next(results) for _ in series.problems] for series in study]
        table = study_table(study, curves)
        if output:
            streams[0].write((table.csv() if output.suffix.lower() == ".csv" else table.latex()).encode())
    print(*filter(None, [study_mesh_note(problem), table.plain()]), sep="\n\n")
    for measure, meaning in MEASURES.items():
        measured = [convergence(series, own, measure) for series, own in zip(study, curves, strict=True)]
        rows: list[list[str | float]] = [
            [result.series.label, result.order, proved_order(result.series, measure)[0]] for result in measured
        ]
        notes = [scope(measured, measure), *remarks(measured, measure)]
        print("", Table([meaning, "fitted order", "proved order"], rows).plain(), *notes, sep="\n")


def paper_command(folder: Path) -> None:
    names = table_names()
    with writing([folder / "report.html", *(folder / f"{name}.csv" for name in names)], folder) as (report, *streams):
        runs = paper.runs()
        results = dict(zip(runs, _run([curve_task(run, halve, halve is None) for run, halve in runs]), strict=True))
        report.write(report_html(results).encode())
        tables = paper_tables(results)
        for name, stream in zip(names, streams, strict=True):
            stream.write(tables[name].csv().encode())
    print(agreement(results), f"Wrote {folder / 'report.html'} and its CSV files", sep="\n")


def warn(cautions: Iterable[Caution | str]) -> None:
    for caution in cautions:
        print(f"fracheat: warning: {caution}", file=sys.stderr)


def _run(tasks: list[Task]) -> list[Any]:
    with progress_bar("run") as progress:
        return run_all(tasks, Settings.from_environment(), progress)


@contextmanager
def progress_bar(unit: str) -> Iterator[Progress]:
    """Yield a Progress that draws a bar, if the output is a terminal."""
    with tqdm(unit=unit, disable=None, leave=False) as bar:

        def progress(done: int, total: int) -> None:
            bar.total = total
            bar.update(done - bar.n)

        yield progress
