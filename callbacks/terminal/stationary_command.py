"""`fracheat steady` and `fracheat modes`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from fracheat.callbacks.terminal.commands import problem_in, progress_bar, warn
from fracheat.callbacks.terminal.outputs import writing
from fracheat.layouts.reports.stationary import summary
from fracheat.solver.fields.field import AXES
from fracheat.solver.problem.problem import units_of
from fracheat.solver.solution.data_file import with_unit
from fracheat.solver.stationary.profiles import Profiles
from fracheat.solver.stationary.results import all_cautions
from fracheat.solver.stationary.tasks import mode_profiles, steady_profile
from fracheat.solver.support.arrays import flat_points, open_mesh
from fracheat.solver.support.errors import ProblemError


def stationary_command(file: Path, output: Path | None, tolerance: float | None, count: int | None) -> None:
    """Find so many modes, or without a count the state at rest."""
    if output is not None and output.suffix.lower() not in _WRITERS:
        raise ProblemError("output", f"must end in .npz or .csv, not {output.name!r}")
    problem = problem_in(file, tolerance)
    with writing([output] if output else []) as streams:
        with progress_bar("") as progress:
            found = steady_profile(problem, progress) if count is None else mode_profiles(problem, count, progress)
        if output:
            _WRITERS[output.suffix.lower()](streams[0], found, units_of(problem))
    warn(all_cautions(problem, found))
    print(summary(found), *[f"Wrote {output}"] * bool(output), sep="\n")


def _npz(stream: BinaryIO, found: Profiles, units: Mapping[str, str]) -> None:
    arrays: dict[str, Any] = dict(zip(AXES, found.axes, strict=False))
    arrays |= {"u": found.u, "rates": found.rates} if len(found.rates) else {"u": found.u[0]}
    arrays |= {
        f"{name}_unit": units[name] for name in arrays if name in units and not (name == "u" and len(found.rates))
    }
    np.savez(stream, **arrays, error=found.error)


def _csv(stream: BinaryIO, found: Profiles, units: Mapping[str, str]) -> None:
    """Write a row for each place, with every digit. Modes follow each other, each with its number and rate."""
    places, has_rates = flat_points(open_mesh(found.axes)), bool(len(found.rates))
    names = [with_unit(name, units.get(name, "")) for name in AXES[: len(places)]]
    names += ["u" if has_rates else with_unit("u", units.get("u", ""))]
    stream.write(f"{'mode,rate,' * has_rates}{','.join(names)}\n".encode())
    for number, u in enumerate(found.u):
        start = f"{number + 1},{float(found.rates[number])!r}," if has_rates else ""
        rows = np.column_stack([*places, u.ravel()]).tolist()
        stream.write("".join(f"{start}{','.join(map(repr, row))}\n" for row in rows).encode())


_WRITERS = {".npz": _npz, ".csv": _csv}
