"""Iterates for the tests of feedback, along trajectories that no search chose."""

import dataclasses

import numpy as np

import problems
from vision_sls_planner.scp.iterate import DecisionVariables, Iterate, roll_out
from vision_sls_planner.stopwatch import Stopwatch


def wandering(model, horizon, linearization="ignored", **changes):
    """An iterate along a trajectory of random inputs."""
    scenario = problems.scenario(
        model,
        horizon=horizon,
        uncertainty__linearization=linearization,
        observation__error_bound=problems.POLYNOMIALS[model] | {"floor": 0.0, "coefficients": [0.04, 0.02, 0.03]},
        obstacle_check="samples",
        **changes,
    )
    nx, nu = scenario.model.state_size, scenario.model.input_size
    wanted = np.random.default_rng(1).uniform(0, 0.1 if model == "quadrotor" else 1, (horizon + 1, nx + nu))
    return Iterate(scenario, DecisionVariables(roll_out(scenario, wanted, np.zeros((horizon, nu, nx)))), Stopwatch())


def corrected(iterate, correction):
    return Iterate(iterate.scenario, dataclasses.replace(iterate.variables, correction=correction), Stopwatch())
