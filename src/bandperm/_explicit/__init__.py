"""Methods for any matrix."""
