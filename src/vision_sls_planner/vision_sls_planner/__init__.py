"""Scenarios to plans: a trajectory, feedback gains and certified tubes."""

from vision_sls_planner.options import Options
from vision_sls_planner.solver import Solution, Solver, solve

__all__ = ["Options", "Solution", "Solver", "solve"]
