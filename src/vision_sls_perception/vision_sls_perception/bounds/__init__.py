"""Conformal error bounds, and where they are valid."""
