"""The views, in the order of their tabs. Links, lessons, the catalogue and the answer follow from this list.

A view is views/NAME.py in layouts/ and in callbacks/, and assets/views/NAME.css.
"""

from fracheat.layouts.views import compare, convergence, fit, paper, regularity, solution, walkers

# By what a person came to do. A group's first view opens with it.
GROUPS = {
    "Explore": [solution.VIEW, compare.VIEW, walkers.VIEW],
    "Fit my data": [fit.VIEW],
    "Check the method": [convergence.VIEW, regularity.VIEW, paper.VIEW],
}
VIEWS = {view.name: view for views in GROUPS.values() for view in views}
HOME = solution.VIEW.name  # opens first, and shows a problem that is opened from another view
