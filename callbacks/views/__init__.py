"""The jobs of each view."""
