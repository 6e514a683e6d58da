"""`fracheat fit`."""

from contextlib import AbstractContextManager
from pathlib import Path
from typing import BinaryIO

from fracheat.callbacks.notebook.fit_inputs import fit_inputs
from fracheat.callbacks.terminal.commands import progress_bar, warn
from fracheat.callbacks.terminal.outputs import writing
from fracheat.layouts.reports.fit import report_html
from fracheat.layouts.reports.fit_text import summary
from fracheat.layouts.sharing.fit_script import fit_script
from fracheat.solver.fitting.fit import fitted_problem, model_curves, run_fit
from fracheat.solver.fitting.free import unknowns_of
from fracheat.solver.fitting.reading.read import as_csv, read_measurements
from fracheat.solver.fitting.reading.units import observables_of, target_units
from fracheat.solver.jobs.fit_solves import queued_solver
from fracheat.solver.jobs.settings import Settings
from fracheat.solver.problem.problem import Problem, to_toml
from fracheat.solver.support.errors import ProblemError

_FILES = ("report.html", "fitted.toml", "repeat_fit.py", "residuals.csv")
_HOW_TO_ASSIGN = "Say what each holds, as in --columns t x u, with - for one to leave out; see also --layout"

Bounds = tuple[float | None, float | None] | None


def fit_command(
    file: Path,
    source: Path,
    names: list[str],
    folder: Path | None,
    columns: list[str] | None,
    layout: str | None,
    initial_from_data: bool,
    extend: bool,
    sheet: str | None,
) -> None:
    start, free = Problem.load(file), _free(names)
    unknowns_of(start, free)  # before any worker starts
    roles = None if columns is None else [role.strip("- ") for role in ",".join(columns).split(",")]
    reading = read_measurements(source, roles, layout, sheet, target_units(start), observables_of(start))
    problem, data, cautions = fit_inputs(
        start, reading, initial_from_data, extend, _HOW_TO_ASSIGN, ". --extend does the first"
    )
    with _outputs(folder, [file, source]) as streams:
        understood = [note for note in reading.notes if note not in reading.warnings]
        print(f"Fitting {len(data.t):,} values from {source}.", *understood, end="\n\n", flush=True)
        warn(reading.warnings + cautions)
        with queued_solver(Settings.from_environment()) as solver, progress_bar("%") as progress:
            outcome = run_fit(problem, data, free, solver, lambda step: progress(round(100 * step.share), 100))
            curves = model_curves(problem, data, outcome, solver) if streams else (None, None)
        print(summary(outcome), flush=True)
        warn(outcome.warnings)
        if streams:
            texts = (
                report_html(problem, data, outcome, *curves, understood, reading.warnings + cautions),
                to_toml(fitted_problem(problem, outcome)),
                fit_script(problem, data, free),
                as_csv(data, model=outcome.best.fitted, residual=data.values - outcome.best.fitted),
            )
            for stream, text in zip(streams, texts, strict=True):
                stream.write(text.encode())
    if folder:
        print(f"\nWrote {', '.join(_FILES)} in {folder}")


def _free(names: list[str]) -> dict[str, Bounds]:
    """Return the bounds by name. Each argument is NAME or NAME=LOW:HIGH, where an end may be left open."""
    free: dict[str, Bounds] = {}
    for given in names:
        name, has_bounds, bounds = given.partition("=")
        if name in free:
            raise ProblemError("free", f"names {name[:40]!r} twice")
        try:
            low, high = (float(end) if end.strip() else None for end in (bounds if has_bounds else ":").split(":"))
        except ValueError:
            forms = "must be a name, or a name with bounds as in D=1e-12:1e-6. The start comes from the problem file"
            raise ProblemError("free", f"{given[:60]!r} {forms}") from None
        free[name] = (low, high) if has_bounds else None
    return free


def _outputs(folder: Path | None, inputs: list[Path]) -> AbstractContextManager[list[BinaryIO]]:
    """Return the outputs, to be opened before the fit, so that a folder that cannot be written costs no time."""
    paths = [folder / name for name in _FILES] if folder else []
    for path in paths:
        if path.exists() and any(map(path.samefile, inputs)):
            raise ProblemError("output", f"would replace {path}, which the fit reads; choose another folder")
    return writing(paths, folder)
