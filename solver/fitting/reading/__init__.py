"""Read measurements from files and tables, and say how they were understood."""
