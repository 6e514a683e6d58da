"""Functions of space and time, from formulas, tables and callables; and the checks on a problem's values."""
