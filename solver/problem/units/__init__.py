"""Quantities such as "5.1 [um]". To a formula, each is one more name, whose value is in the problem's units."""
