"""Permutations drawn in proportion to their products."""
