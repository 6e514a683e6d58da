"""Exact solutions, and the checks that each must pass."""
