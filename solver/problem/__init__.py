"""What is to be solved: its keys, its domain and meshes, its file and its presets."""

from fracheat.solver.problem.problem import Problem

__all__ = ["Problem"]  # pickles from the first release look for it here
