"""The Fourier solution for constant D, on a torus or on the whole space. `solution.py` is the entry."""
