"""Pickles from the first release look for their tables here."""

from fracheat.solver.fields.samples import Samples

__all__ = ["Samples"]
