"""Feedback along one trajectory: the LQG policy, and every causal correction to it."""
