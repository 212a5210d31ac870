"""Scenarios to plans: a trajectory, feedback gains and certified tubes."""
