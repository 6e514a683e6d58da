"""What is known about a solution: exact solutions and errors."""
