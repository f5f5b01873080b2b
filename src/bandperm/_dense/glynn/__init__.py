"""Glynn's formula, for dense matrices."""
