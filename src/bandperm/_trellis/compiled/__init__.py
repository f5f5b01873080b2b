"""The states and the passes in machine code, with a module for each kind of number."""
