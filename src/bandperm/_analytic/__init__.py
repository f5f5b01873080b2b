"""Certified values, asymptotics and sweeps."""
