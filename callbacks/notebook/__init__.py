"""What the Python API adds to the solver: results that can draw themselves. It loads no Dash."""
