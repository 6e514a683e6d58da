"""What does not need time steps: the state at rest, F(u) = 0, and the slowest modes, −F′·v = rate·v."""
