"""The equation on spectral elements: a product of axes, each a row of polynomials on their Lobatto points."""
