"""The transfer matrix and the rook polynomials of a band."""
