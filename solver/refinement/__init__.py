"""Solving to a tolerance, by adaptive spectral elements.

`to_tolerance` starts the `loop`. That makes a first `mesh` from a survey of the data, makes a `run` on it, and refines
it by the `indicators`, until the `estimate` from two runs in a row meets the tolerance.
"""
