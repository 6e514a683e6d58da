"""Fit a problem to measurements, and say how sure that is."""
