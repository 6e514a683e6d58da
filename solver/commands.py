"""What the terminal commands do, once their arguments are read."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

import numpy as np
from tqdm import tqdm

from fracheat.solver.errors import ProblemError
from fracheat.solver.problem import Problem
from fracheat.solver.scheme.stepping import Progress
from fracheat.solver.solution import solve


def solve_command(file: Path, output: Path, frames: int | None) -> None:
    problem = Problem.load(file)
    if output.suffix.lower() != ".npz":
        raise ProblemError("output", f"must end in .npz, not {output.name!r}")
    with replacing(output) as stream, progress_bar("step") as progress:
        solution = solve(problem, frames, progress=progress)
        np.savez(stream, x=solution.x, t=solution.t, u=solution.u)
    points = " × ".join(map(str, solution.u.shape[1:]))
    print(f"Wrote {output}: {len(solution.t)} time levels of {points} points")


@contextmanager
def progress_bar(unit: str) -> Iterator[Progress]:
    """Shown in a terminal only."""
    with tqdm(unit=unit, disable=None, leave=False) as bar:

        def progress(done: int, total: int) -> None:
            bar.total = total
            bar.update(done - bar.n)

        yield progress


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Fails at once if `path` cannot be written, and leaves an earlier file whole unless the work succeeds."""
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        with partial.open("wb") as stream:
            yield stream
        partial.replace(path)
    except OSError as error:
        raise OSError(f"cannot write {path}: {error.strerror}") from None
    finally:
        if os.path.exists(partial):
            partial.unlink()
