"""Pure functions from data to components and figures."""
