"""The equation on spectral elements: a product of axes, each a chain of polynomials on their Lobatto points."""
