"""One band at many values of its names."""
