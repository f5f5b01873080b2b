"""The public functions: check the arguments, ask for a plan, run it, convert the result."""
