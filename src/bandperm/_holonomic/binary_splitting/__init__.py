"""One large size, as a balanced product of matrices."""
