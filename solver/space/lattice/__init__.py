"""The equation on an even grid, and its implicit steps."""
