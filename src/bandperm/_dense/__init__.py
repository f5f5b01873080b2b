"""Formulas that take every entry, whatever the pattern of zeros."""
