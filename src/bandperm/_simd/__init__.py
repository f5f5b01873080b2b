"""Vectors for kernels, and their arithmetic."""
