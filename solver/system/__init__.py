"""The equation on a grid, ∂ₜᵅU = F(U, t), and the implicit steps of it."""
