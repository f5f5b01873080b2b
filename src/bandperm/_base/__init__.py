"""Bands, kinds of numbers and errors."""
