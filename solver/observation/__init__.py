"""The values of observables, from a solution on the lattice or on elements."""
