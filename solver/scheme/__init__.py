"""The implicit L1 scheme: Caputo history, linear solve and time stepping."""
