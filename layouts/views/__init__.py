"""The views, in the order of their tabs. Links, lessons, the catalogue and the answer follow from this list.

A view is views/NAME.py in layouts/ and in callbacks/, and assets/views/NAME.css.
"""

from fracheat.layouts.views import compare, convergence, fit, paper, regularity, solution, walkers

VIEWS = {module.VIEW.name: module.VIEW for module in (solution, compare, walkers, fit, convergence, regularity, paper)}
HOME = solution.VIEW.name  # opens first, and shows a problem that is opened from another view
