"""fracheat against its own FFTs, and against itself on larger or harder problems and on more cores."""

import os
import tempfile
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from unittest import mock

import numpy as np
from accuracy import distance_bound
from measuring import ORDERS, Row, paper_problem, process_megabytes, race, solving, versus
from scipy import fft

import fracheat
from fracheat.solver.analysis import paper
from fracheat.solver.jobs.batch import curve_task, run_all
from fracheat.solver.jobs.settings import Settings
from fracheat.solver.support.compilation import limit_threads

_MEDIA = {
    "D from 1e-6 to 1e3": "10^(-1.5 + 4.5*sin(x))/(1 + t^2)",
    "D jumps from 1e-6 to 1e3": "(1e-6 + 1e3*(sin(3*x) > 0))/(1 + t^2)",
    "D = 0 on half the domain": "(x > 0)/(1 + t^2)",
    "D = 0 at t = 0": "t/(1 + x^2)",
    "a jump from 1e-6 to 1e3 that moves": "1e-6 + 1e3*(x < 2*t - 1)",
}


def _transforms(points: int, steps: int, dim: int) -> Callable[[], None]:
    shape = (fft.next_fast_len(2 * points - 1, real=True),) * dim
    padded = np.random.default_rng(0).random(shape)

    def run() -> None:
        for _ in range(steps):
            fft.irfft(fft.rfft(padded), shape[0]) if dim == 1 else fft.irfftn(fft.rfftn(padded), shape)

    return run


def against_floor() -> Iterator[Row]:
    """Against the FFT floor"""
    for alpha, s in ORDERS:
        for points, steps, dim, most in ((2049, 2048, 1, 4), (8193, 2048, 1, 4), (257, 256, 2, 8)):
            problem = paper_problem(points, steps, alpha, s, dim=dim)
            ours, floor = race(solving(problem), _transforms(points, steps, dim))
            case = f"{points}{'²' * (dim == 2)} × {steps}, α = {alpha}, s = {s}"
            yield Row(case, ours / floor, detail=versus(ours, floor), most=most)
            if dim == 1:
                bound = distance_bound(fracheat.solve(problem), alpha, s)
                yield Row("… distance from the dense solve", bound, "", "an upper bound", most=1e-8)


def _peak_bytes(problem: fracheat.Problem) -> int:
    tracemalloc.start()
    try:
        solving(problem)()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def growth() -> Iterator[Row]:
    """Growth, from 2049 × 2048"""
    for alpha, s in ORDERS:
        base, longer, wider = (paper_problem(*size, alpha, s) for size in ((2049, 2048), (2049, 20480), (20481, 2048)))
        small, long, wide = race(*map(solving, (base, longer, wider)), rounds=3)
        orders, (before, after) = f"α = {alpha}, s = {s}", map(_peak_bytes, (base, longer))
        yield Row(f"10× the steps, {orders}: time", long / small, detail=versus(long, small), most=12)
        yield Row("… memory", after / before, detail=f"{after / 1e6:.1f} MB against {before / 1e6:.1f} MB", most=1.3)
        yield Row(f"10× the points, {orders}: time", wide / small, detail=versus(wide, small), most=16)
    peak = process_megabytes(paper_problem(257, 256, dim=2))
    yield Row("257² × 256: peak memory of the whole process", peak, " MB", most=1000)


def hard_media() -> Iterator[Row]:
    """Hard cases, against the smooth one of equal size"""
    for points, steps, dim in ((4097, 512, 1), (129, 128, 2)):
        size, smooth = f"{points}{'²' * (dim == 2)} × {steps}", paper_problem(points, steps, dim=dim)
        cases = {name: paper_problem(points, steps, dim=dim, diffusivity=D) for name, D in _MEDIA.items()}
        cases["α = 0.01, s = 0.99"] = paper_problem(points, steps, 0.01, 0.99, dim=dim)
        jumping = _MEDIA["D jumps from 1e-6 to 1e3"]
        cases["α = 0.01, s = 0.99, and D jumps"] = paper_problem(
            points, steps, 0.01, 0.99, dim=dim, diffusivity=jumping
        )
        for name, problem in cases.items():
            hard, easy = race(solving(problem), solving(smooth), rounds=3)
            yield Row(f"{size}, {name}", hard / easy, detail=versus(hard, easy), most=10)


def _on_threads(count: int, problem: fracheat.Problem) -> Callable[[], None]:
    def run() -> None:
        limit_threads(count)
        solving(problem)()

    return run


def _order_tables(cores: list[int]) -> None:
    """With the start of the workers, and an empty cache."""
    tasks = [curve_task(*run, compare=False) for cell in paper.cells() for run in cell.runs]
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, cores)
    try:
        with tempfile.TemporaryDirectory() as folder, mock.patch.dict(os.environ, FRACHEAT_CACHE_DIR=folder):
            run_all(tasks, Settings(workers=len(cores)), lambda *_: None)
    finally:
        os.sched_setaffinity(0, allowed)


def two_cores() -> Iterator[Row]:
    """Two cores against one"""
    for alpha, s in ORDERS:
        problem = paper_problem(257, 256, alpha, s, dim=2)
        one, two = race(_on_threads(1, problem), _on_threads(2, problem), rounds=15)
        yield Row(f"257² × 256, α = {alpha}, s = {s}", one / two, detail=versus(two, one), least=1.5)
    cores = sorted(os.sched_getaffinity(0))
    one, two = race(partial(_order_tables, cores[:1]), partial(_order_tables, cores[:2]))
    yield Row("The paper's order tables", one / two, detail=versus(two, one), least=1.7)
