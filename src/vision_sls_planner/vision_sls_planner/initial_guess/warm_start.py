"""The last plan, made over into an initial guess for the next. Nothing here calls IPOPT."""

import dataclasses
from dataclasses import dataclass

import numpy as np

from vision_sls_core.models.wheeled_base import POSITION
from vision_sls_core.problem.scenario import Scenario
from vision_sls_core.sls.constraints import separation
from vision_sls_core.util.arrays import FloatArray, wrap
from vision_sls_planner.initial_guess.tracking import Tracking
from vision_sls_planner.lqg.constrained_lqr import constrained_lqr
from vision_sls_planner.paths.geometry import time_parameterize
from vision_sls_planner.scp.iterate import DecisionVariables, follow, roll_out
from vision_sls_planner.settings import Settings

# So that a state which neither moved nor is uncertain may still differ by a trace.
_MIN_TRAVEL = 1e-3


@dataclass(frozen=True, eq=False)
class LastPlan:
    """What a solve that succeeded leaves for the next."""

    variables: DecisionVariables
    goal: FloatArray


def warm_start(scenario: Scenario, last: LastPlan, settings: Settings) -> DecisionVariables | None:
    """The old variables if little has changed, or else a guess along what is left of the old path.

    None if an obstacle now blocks that path.
    """
    start, goal, states = scenario.start, scenario.goal, last.variables.points[:, : scenario.model.state_size]
    travel = np.ptp(states, axis=0) + scenario.initial_error + _MIN_TRAVEL
    travel[POSITION] = np.linalg.norm(travel[POSITION])
    passed = int(np.linalg.norm(states[:, POSITION] - start[POSITION], axis=1).argmin())
    is_near = (np.abs([start - states[0], goal - last.goal]) <= settings.guess.warm_distance * travel).all()

    path = states[0 if is_near else passed :, POSITION]
    path = path + np.linspace(start[POSITION] - path[0], (goal - last.goal)[POSITION], len(path))
    if len(path) < 2 or (separation(scenario, path)[1] < 0).any():
        return None
    if is_near:
        return dataclasses.replace(last.variables, points=follow(scenario, last.variables.points))
    if scenario.reference is not None:
        return None
    program = Tracking.of(scenario, time_parameterize(path, scenario.horizon), settings.guess)
    shifted = _stretched(scenario, last.variables.points[passed:])
    shifted[:, POSITION] = program.targets[:, POSITION]
    return DecisionVariables(_gauss_newton(scenario, program, shifted, settings), last.variables.remainder)


def _stretched(scenario: Scenario, rest: FloatArray) -> FloatArray:
    """What is left of a trajectory, over the whole horizon, with its angles in the same turn as the start's."""
    points, angles = rest[np.linspace(0, len(rest) - 1, scenario.horizon + 1).astype(int)], list(scenario.model.angles)
    apart = scenario.start[angles] - points[0, angles]
    points[:, angles] += apart - wrap(apart)
    return points


def _gauss_newton(scenario: Scenario, program: Tracking, near: FloatArray, settings: Settings) -> FloatArray:
    """Points that obey the model and about solve the program, from points near its solution that need not."""
    nx, points = scenario.model.state_size, follow(scenario, near)
    lower, upper = program.lower.copy(), program.upper.copy()
    # A robot that drives may start within the margin that the program leaves.
    lower[:, :nx], upper[:, :nx] = np.minimum(lower[:, :nx], scenario.start), np.maximum(upper[:, :nx], scenario.start)
    hessian, no_rows = program.weights[..., None] * np.eye(near.shape[1]), np.zeros((len(near), 0, near.shape[1]))
    for _ in range(settings.guess.warm_iterations):
        gradient, room = program.weights * (points - program.targets), np.array([points - lower, upper - points])
        jacobians = scenario.model.jacobian(points[:-1])
        if (step := constrained_lqr(jacobians, gradient, hessian, no_rows, room, settings.active_set)) is None:
            break
        for length in settings.step.step_lengths:
            wanted = points + length * step.points
            reached = roll_out(scenario, wanted, step.K)
            error = np.max(program.weights * (reached - wanted) ** 2)
            if error <= settings.guess.max_warm_error:
                break
        else:
            break
        points = reached
        if length == 1 and error <= settings.guess.settled_warm_error:
            break
    return points
