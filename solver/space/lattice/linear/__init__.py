"""Solve δ − a·L_h δ = b."""
