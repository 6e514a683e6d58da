"""L_h on a grid, without a matrix."""
