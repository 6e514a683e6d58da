"""Run an integrator on a problem, and keep or write the result."""

from fracheat.solver.solution.solution import Solution

__all__ = ["Solution"]  # pickles from the first release look for it here
