"""Wiring: controls → problem → job → figures, for the page and for the terminal."""
