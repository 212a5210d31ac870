"""A plan from wherever the robot is to a pose, with a horizon that suits the way."""

import dataclasses
import math

import numpy as np

from vision_sls_core.arrays import FloatArray
from vision_sls_core.errors import InputError, NoSafePlanError
from vision_sls_core.handover import Start, check_takes_goals
from vision_sls_core.plan import Plan
from vision_sls_core.scenario import Box, Scenario
from vision_sls_planner.goal_weights import with_goal_weights
from vision_sls_planner.routes import Routes
from vision_sls_planner.solver import Solver
from vision_sls_planner.turning import seconds_for

_STRETCHES = (1.0, 1.15, 0.9)
"""Of the expected time. Too short a horizon does not arrive, and over too long a one a creeping robot's tubes grow."""
_LONGEST = 200
"""Steps. The controller has to verify a plan between two of its ticks."""


class GoalPlanner:
    """For a wheeled base. Of the scenario's start, goal and horizon, it keeps only the terminal box round the goal.

    It searches for up to `seconds` at each horizon.
    """

    def __init__(self, scenario: Scenario, seconds: float = 4.0) -> None:
        check_takes_goals(scenario)
        scenario.equations.prepare(scenario.bounds_linearization, scenario.checks_bulge)
        self.scenario, self._seconds = scenario, seconds

    def check(self, goal: FloatArray) -> None:
        """Refuse an x, y and heading where the robot cannot stand."""
        scenario, place = self.scenario, f"The goal ({goal[0]:.2f}, {goal[1]:.2f})"
        if not np.isfinite(goal).all():
            raise InputError("The goal is not a finite pose.")
        if scenario.state_limits.margin(np.r_[goal, 0, 0])[:2].min() < 0:
            raise NoSafePlanError(f"{place} is outside the scenario's limits.state.")
        clearances = scenario.obstacles.separate(goal[None, :2])[1][0] - scenario.robot_radius
        if clearances.min(initial=0) < 0:
            index = int(clearances.argmin())
            raise NoSafePlanError(f"{place} puts the robot in obstacle {index + 1} at {scenario.obstacles[index]}.")

    def draft(self, start: Start, goal: FloatArray) -> Solver:
        """A solver that has found a plan, and so can soon find another from a start near by."""
        scenario = with_goal_weights(self.scenario.changed(start.state, np.r_[goal, 0, 0], initial_error=start.error))
        route = Routes(scenario).promising(seeks_information=False)[0]
        steps, refusals = seconds_for(scenario, route).sum() / scenario.dt, []
        if steps > _LONGEST:
            raise NoSafePlanError(
                f"The way takes {steps:.0f} steps, and the limit is {_LONGEST}. Choose a nearer goal."
            )
        for stretch in _STRETCHES:
            timed = dataclasses.replace(scenario, horizon=min(math.ceil(stretch * steps), _LONGEST))
            try:
                return _forwards(timed, self._seconds)
            except NoSafePlanError as error:
                refusals.append(error)
        raise refusals[0]

    def finish(self, solver: Solver, start: Start, seconds: float | None = None) -> Plan:
        """The draft's plan, from the start that the robot will really have."""
        return solver.solve(start=start.state, initial_error=start.error, deadline=seconds or self._seconds).plan


def _forwards(scenario: Scenario, seconds: float) -> Solver:
    """A solver whose plan hardly reverses, since the base soon refuses to. Feedback may still need a little."""
    solver = Solver(scenario)
    plan, base = solver.solve(deadline=seconds).plan, scenario.model.base
    ahead, lower = scenario.dt * plan.states[:, 3].cumsum(), scenario.state_limits.lower.copy()
    assert base is not None
    if (np.maximum.accumulate(ahead) - ahead).max() <= base.most_reversed / 4:
        return solver
    spare = scenario.reserve.share * (scenario.state_limits.upper[3] - max(lower[3], -base.wheel_speed))
    lower[3] = max(lower[3], min(scenario.start[3], 0) - plan.state_tube[:, 3].max() - spare)
    solver = Solver(dataclasses.replace(scenario, state_limits=Box(lower, scenario.state_limits.upper)))
    solver.solve(deadline=seconds)
    return solver
