"""Rays and regularised least squares, on plain arrays."""
