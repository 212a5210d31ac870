"""Paths in the plane: their geometry, routes round obstacles, and the time that a wheeled base needs."""
