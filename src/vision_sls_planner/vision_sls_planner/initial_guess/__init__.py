"""Trajectories for SCP to begin from: along a route, along a reference, or from the last plan."""
