"""Exact solutions, and their checks. `recognition.py` is the entry."""
