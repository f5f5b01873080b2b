"""Permanents that are determinants."""
