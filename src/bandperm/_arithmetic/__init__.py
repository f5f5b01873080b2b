"""Rings, balls, residues and floats with exponents of their own."""
