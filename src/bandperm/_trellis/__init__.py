"""Partial sums over the open rows and columns, for sparse matrices."""
