"""Boson sampling."""
