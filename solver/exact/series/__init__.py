"""The eigenfunction series for constant D between walls. `solution.py` is the entry."""
