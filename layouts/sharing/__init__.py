"""A state of the page as a link, a lesson or a script."""
