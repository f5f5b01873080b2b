"""Exact samplers by rejection, for matrices that no trellis reaches."""
