"""What the page's switches and pickers do to the form, and what the page is told of the form."""
