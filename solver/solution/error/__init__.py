"""Where the error of a solution is measured, in which norms, and how it is estimated on a mesh."""
