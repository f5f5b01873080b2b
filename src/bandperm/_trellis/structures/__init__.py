"""Each describes the steps of a trellis for matrices of one structure."""
