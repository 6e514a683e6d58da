"""The check that a user's `exact` formula solves the equation. `check.py` is the entry."""
