"""All of the page that is no view."""
