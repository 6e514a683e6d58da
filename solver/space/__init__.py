"""The equation discretised in space, ∂ₜᵅU = F(U, t): on a lattice, or on spectral elements."""
