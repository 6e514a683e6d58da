"""Ways to an answer that share nothing with a solver on a mesh."""
