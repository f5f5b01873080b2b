"""Explicit matrices: the structure in them, and the engines `sparse` and `dense`."""
