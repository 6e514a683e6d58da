"""The runs of a study of convergence: a series of ever finer meshes for each α, s and grading."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fracheat.solver.fields.formula import Formula
from fracheat.solver.fields.validation import choice, exponent, number
from fracheat.solver.memory.memory import Memory
from fracheat.solver.problem.problem import KEYS, Problem, equation_of, in_plain_numbers
from fracheat.solver.problem.read import steps_of
from fracheat.solver.support.arrays import Floats
from fracheat.solver.support.errors import ProblemError

REFINEMENTS = {"tau": "the time step τ", "h": "the space step h", "both": "h and τ together"}
MAX_SERIES = 14
MAX_LEVELS = 10


@dataclass(frozen=True)
class Series:
    """One problem on ever finer meshes."""

    label: str
    refine: str  # one of `REFINEMENTS`
    problems: tuple[Problem, ...]

    @property
    def counts(self) -> np.ndarray:
        """The number N of steps in time, on each mesh."""
        return np.array([equation_of(run).step_count for run in self.problems])

    @property
    def tau(self) -> Floats:
        """T/N, which on a graded mesh is the mean step."""
        return np.asarray(self.problems[0].T / self.counts)

    @property
    def h(self) -> Floats:
        """Where the axes have different steps, it is the longest."""
        return np.array([max(equation_of(run).grid.spacing) for run in self.problems])

    @property
    def steps(self) -> Floats:
        """The refined step of each mesh. If both are refined, it is τ."""
        return self.h if self.refine == "h" else self.tau


def best_grading(memory: Memory) -> float:
    """Return the least grading with which the scheme has its full order over all times. It is (2 − α)/α for L1."""
    at_the_start, full = orders_in_time(memory)
    return min(full / at_the_start, 34)  # any more, and the first step of a fine mesh underflows


def orders_in_time(memory: Memory) -> tuple[float, float]:
    """Return the power of the first step in the error there, and the scheme's order where u is smooth.

    u starts like t to the leading order. Under exchange alone it jumps, and the scheme spreads that over a step.
    """
    return memory.order or 1.0, 2.0 if memory.is_wave else 2 - memory.order


def plan_study(
    problem: Problem,
    refine: str,
    levels: int,
    alphas: Sequence[object] = (),
    orders: Sequence[object] = (),
    graded: bool = False,
    gradings: Sequence[object] = (),
) -> list[Series]:
    """Return a series for each α, s and grading, from 4 times coarser than the problem. `graded` adds the best one."""
    choice("refine", refine, REFINEMENTS)
    if not 3 <= levels <= MAX_LEVELS:
        raise ProblemError("levels", f"must lie between 3 and {MAX_LEVELS}, not {levels}")
    if (len(alphas) or 1) * (len(orders) or 1) * ((len(gradings) or 1) + graded) > MAX_SERIES:
        key = "gradings" if gradings else "alphas" if alphas else "orders"
        raise ProblemError(key, f"together with the other choices gives over {MAX_SERIES} curves; list fewer")
    if alphas and problem.memory is not None:
        raise ProblemError("alphas", "cannot be varied: a memory stands in place of α; change its terms instead")
    variants = [replace(in_plain_numbers(problem), alpha=exponent("alphas", alpha, highest=2)) for alpha in alphas] or [
        problem
    ]
    variants = [_with_order(variant, s) for variant in variants for s in orders] or variants
    study = []
    for variant in dict.fromkeys(variants):
        s = [f"s = {term.s:g}" for term in variant.operator if hasattr(term, "s")][: bool(orders)]
        label = ", ".join([memory_label(variant), *s])
        meshes = [_with_grading(variant, grading) for grading in gradings] or [variant]
        for own in dict.fromkeys(meshes + [_with_grading(variant, "best")] * (graded and refine != "h")):
            grading = f", grading {own.grading:.3g}" if own.grading > 1 or gradings else ""
            study.append(Series(label + grading, refine, halvings(_coarsened(own, refine), refine, levels)))
    return study


def memory_label(problem: Problem) -> str:
    """Return α, or else the kinds of the memory's terms."""
    alpha = equation_of(problem).memory.power
    return f"α = {alpha:g}" if alpha else " + ".join(term.kind for term in problem.memory or ())


def _with_grading(problem: Problem, grading: object) -> Problem:
    """Return the problem with this grading. It may be a formula in `best` and, for one order, in `alpha`."""
    if isinstance(grading, str):
        memory = equation_of(problem).memory
        known = {"best": best_grading(memory)} | ({"alpha": memory.power} if memory.power else {})
        try:
            grading = float(Formula.parse("gradings", grading, known)(known))
        except ProblemError:
            names = " and ".join(known)
            raise ProblemError("gradings", f"must be numbers or formulas in {names}, not {grading!r:.40}") from None
    return replace(problem, grading=KEYS["grading"].check("gradings", number("gradings", grading)))


def halvings(coarsest: Problem, refine: str, levels: int) -> tuple[Problem, ...]:
    """Return so many problems, each with half the step of the one before."""
    return tuple(itertools.accumulate([refine] * (levels - 1), with_half_step, initial=coarsest))


def with_half_step(problem: Problem, refine: str) -> Problem:
    """Return the problem with half of the step, or of both, that its mesh really has. Each axis fits h anew."""
    if refine == "both":
        return with_half_step(with_half_step(problem, "tau"), "h")
    equation = equation_of(problem)
    if refine == "tau":
        return replace(problem, tau=problem.T / equation.step_count / 2)
    h = equation.grid.spacing[0]
    return replace(problem, h=(min(h, steps_of(problem).h) if problem.dim > 1 and problem.domain else h) / 2)


def _coarsened(problem: Problem, refine: str) -> Problem:
    """Return the problem with a step up to 4 times as long, which leaves 2 steps in time, or 8 along each axis."""
    if refine == "both":
        return _coarsened(_coarsened(problem, "tau"), "h")
    equation, h = equation_of(problem), steps_of(problem).h
    if refine == "tau":
        return replace(problem, tau=problem.T / max(math.ceil(equation.step_count / 4), 2))
    coarsest = min(high - low for low, high in equation.domain.spans) / 8
    for factor in (4, 2):
        if factor * h <= coarsest:
            try:
                return replace(problem, h=factor * h)
            except ProblemError:
                if problem.region is None:  # which a coarser grid may not resolve
                    raise
    return replace(problem, h=h)


def _with_order(problem: Problem, s: object) -> Problem:
    index = next((i for i, term in enumerate(problem.operator) if hasattr(term, "s")), None)
    if index is None:
        raise ProblemError("orders", "cannot be varied: no term of this operator has an s")
    terms = list((problem := in_plain_numbers(problem)).operator)
    terms[index] = replace(terms[index], s=exponent("orders", s))
    return replace(problem, operator=terms)
