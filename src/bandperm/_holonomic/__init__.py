"""Recurrences: derived, proved and run."""
