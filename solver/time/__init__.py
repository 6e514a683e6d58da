"""Integrators in time. They see an equation on a grid, and nothing of its problem."""
