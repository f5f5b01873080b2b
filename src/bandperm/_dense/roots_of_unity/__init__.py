"""Repeated lines by Cauchy's integral, as a sum over roots of unity."""
