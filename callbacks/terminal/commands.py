"""What the terminal commands do, once their arguments are read."""

import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from tqdm import tqdm

from fracheat.callbacks.terminal.outputs import writing
from fracheat.layouts.reports.paper import agreement, paper_tables, report_html, table_names
from fracheat.layouts.reports.run_text import observed_lines
from fracheat.solver.analysis import paper
from fracheat.solver.analysis.crossing_time import read_question
from fracheat.solver.analysis.export import Export, write_export
from fracheat.solver.jobs.batch import curve_task, run_all
from fracheat.solver.jobs.settings import Settings
from fracheat.solver.jobs.task import Task
from fracheat.solver.problem.cautions import Caution, cautions_for
from fracheat.solver.problem.problem import Problem, units_of
from fracheat.solver.problem.problem_file import overridden, read_toml
from fracheat.solver.solution.data_file import PARAVIEW, WRITERS
from fracheat.solver.solution.solution import cautions_of, result_of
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
    when: Sequence[str] = (),
) -> None:
    problem = problem_in(file, tolerance)
    questions = [read_question(problem, text) for text in when]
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
    units = units_of(problem)
    for line in observed_lines(solution):
        print(f"At t = {solution.t.max():.7g} {units.get('t', '')}".rstrip() + f", {line}")
    for name, level in questions:
        time = solution.time_when(name, level)
        outcome = "not by T" if time is None else f"at t = {time:.7g} {units.get('t', '')}"
        print(f"{name} = {level:g} is reached {outcome}".rstrip())
    warn(cautions_of(solution))


def problem_in(file: Path, tolerance: float | None) -> Problem:
    """Return the file's problem. A tolerance replaces its mesh."""
    return Problem.from_dict(overridden(read_toml(file), {} if tolerance is None else {"tolerance": tolerance}))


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


def paper_command(folder: Path) -> None:
    names = table_names()
    with writing([folder / "report.html", *(folder / f"{name}.csv" for name in names)], folder) as (report, *streams):
        runs = paper.runs()
        results = dict(
            zip(runs, run_tasks([curve_task(run, halve, halve is None) for run, halve in runs]), strict=True)
        )
        report.write(report_html(results).encode())
        tables = paper_tables(results)
        for name, stream in zip(names, streams, strict=True):
            stream.write(tables[name].csv().encode())
    print(agreement(results), f"Wrote {folder / 'report.html'} and its CSV files", sep="\n")


def warn(cautions: Iterable[Caution | str]) -> None:
    for caution in cautions:
        print(f"fracheat: warning: {caution}", file=sys.stderr)


def run_tasks(tasks: list[Task]) -> list[Any]:
    """Return the results in order, worked out on all workers under a progress bar."""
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
