"""Putting the nodes on a robot: what is launched, what is recorded, and the check before driving."""
