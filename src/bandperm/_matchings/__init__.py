"""Matchings of the pattern of a matrix: one, the best, all in order, and the blocks that they fall into."""
