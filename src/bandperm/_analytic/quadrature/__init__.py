"""Positive bands at any size: the permanent as an integral with a single peak."""
