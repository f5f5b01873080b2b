"""Tasks, their subjects, and the routes that answer them."""
