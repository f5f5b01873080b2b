"""The permanent as a sum taken line by line.

A structure says which steps to take, a question is a pass over those steps, and a kind of number is the arithmetic
of that pass. Each is written once, so a new structure gets every question. `steps.py` is the place to start.
"""
