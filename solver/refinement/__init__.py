"""Solve to a tolerance: choose elements from the data, then refine them until two solutions agree."""
