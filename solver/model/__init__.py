"""What a problem means: its equation, domain, walls and grid. Nothing here knows the keys of a file."""
