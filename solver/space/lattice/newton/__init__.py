"""Implicit steps of any other F, by Newton's method: the conservative form, drift, and u in the data."""
