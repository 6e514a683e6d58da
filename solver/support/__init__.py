"""Errors, arrays, compilation, the machine and special functions."""
