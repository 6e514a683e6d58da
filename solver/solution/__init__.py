"""Run an integrator on a problem, and keep or write the result."""
