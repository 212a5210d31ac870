"""Plans from wherever the robot is to a pose, in as many legs as the way needs."""

import dataclasses
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from vision_sls_core.models.wheeled_base import POSE, SPEED
from vision_sls_core.plans.certificate import prepare
from vision_sls_core.plans.handover import Start, check_takes_goals
from vision_sls_core.plans.plan import Plan
from vision_sls_core.problem.latency_compensation import greatest_bound
from vision_sls_core.problem.scenario import LONGEST_LEG, Box, Scenario
from vision_sls_core.util.arrays import FloatArray
from vision_sls_core.util.errors import InputError, NoSafePlanError
from vision_sls_planner.lqg.observation_bounds import observation_bounds
from vision_sls_planner.navigation.goal_weights import with_goal_weights
from vision_sls_planner.paths.routes import Routes
from vision_sls_planner.paths.turning import poses_on_the_way, seconds_for
from vision_sls_planner.solver import Solver

MOST_LEGS = 12
_STRETCHES = (1.0, 1.15)
"""Of the expected time. Too short a horizon does not arrive, and over too long a one a creeping robot's tubes grow."""
_SLIP_SHARE = 0.3
"""Of the terminal box, what slip alone may fill in one leg. Tubes only grow, and each leg begins with a narrow one."""


class _LegSolver(Solver):
    """Gives up after so many iterations. Without a deadline, a leg that has no plan could take minutes."""

    _max_iterations = 80


class Draft(NamedTuple):
    """A solver that has found the next leg, and so can soon find it from a start near by, and the legs after it."""

    solver: Solver
    later: list[Plan]


class GoalPlanner:
    """For a wheeled base. Of the scenario's start, goal and horizon, it keeps only the size of the terminal box.

    It searches for up to `seconds` at each horizon. If that is infinite, only the count of iterations ends a solve.
    """

    def __init__(self, scenario: Scenario, seconds: float = 4.0) -> None:
        check_takes_goals(scenario)
        prepare(scenario)
        self.scenario, self._seconds = _for_legs(scenario), seconds

    def check(self, goal: FloatArray) -> None:
        """Refuse an x, y and heading where the robot cannot stand."""
        scenario, place = self.scenario, f"The goal {_place(goal)}"
        if not np.isfinite(goal).all():
            raise InputError("The goal is not a finite pose.")
        if scenario.state_limits.margin(np.r_[goal, 0, 0])[:2].min() < 0:
            raise NoSafePlanError(f"{place} is outside the scenario's limits.state.")
        clearances = scenario.obstacles.separate(goal[None, :2])[1][0] - scenario.robot_radius
        if clearances.min(initial=0) < 0:
            index = int(clearances.argmin())
            raise NoSafePlanError(f"{place} puts the robot in obstacle {index + 1} at {scenario.obstacles[index]}.")

    def draft(
        self,
        start: Start,
        goal: FloatArray,
        most_legs: int = MOST_LEGS,
        check_wanted: Callable[[], None] = lambda: None,
    ) -> Draft:
        """Every leg to the goal, so that the robot does not set out for one that it cannot reach.

        It calls `check_wanted` before each solve, which may raise to end the search.
        """
        scenario, steps = self._way(start.state, start.error, goal)
        if (fewest := math.ceil(steps / _steps_in_a_leg(scenario))) > MOST_LEGS:
            raise NoSafePlanError(f"The way takes {fewest} legs, and the limit is {MOST_LEGS}. Choose a nearer goal.")
        route, refusals = Routes(scenario).roomy(), []
        for count in sorted({min(fewest + more, most_legs) for more in (0, 1, 2)}):
            try:
                return self._through(start, poses_on_the_way(scenario, route, count), check_wanted)
            except NoSafePlanError as error:
                refusals.append(str(error))  # The error itself would keep the whole search in memory.
        raise NoSafePlanError(refusals[0])

    def finish(self, draft: Draft, start: Start, seconds: float = math.inf) -> Plan:
        """The draft's next leg, from the start that the robot will really have."""
        deadline = min(seconds, self._seconds) if self._seconds < math.inf else None
        return draft.solver.solve(start=start.state, initial_error=start.error, deadline=deadline).plan

    def _way(self, state: FloatArray, error: FloatArray, goal: FloatArray) -> tuple[Scenario, float]:
        """The scenario between these ends, and the steps that it should take."""
        scenario = self.scenario.changed(state, np.r_[goal, 0, 0], initial_error=error)
        if scenario.sensor.forecast is not None and (error[POSE] >= greatest_bound(scenario)).all():
            # So wide a start tells that the controller gets its frames without their own bounds.
            scenario = dataclasses.replace(scenario, sensor=dataclasses.replace(scenario.sensor, forecast=None))
        route = Routes(scenario).promising(seeks_information=False)[0]
        return scenario, seconds_for(scenario, route).sum() / scenario.dt

    def _through(self, start: Start, stops: FloatArray, check_wanted: Callable[[], None]) -> Draft:
        state, error, legs = start.state, start.error, []
        for number, stop in enumerate(stops, 1):
            try:
                legs.append(self._leg(state, error, stop, check_wanted))
            except NoSafePlanError as refusal:
                if len(stops) == 1:
                    raise
                leg = f"Leg {number} of {len(stops)} is from {_place(state)} to {_place(stop)}."
                raise NoSafePlanError(f"{leg} {refusal}") from None
            state = np.r_[legs[-1][1].states[-1, :3], 0, 0]
            error = _expected_error(legs[-1][1].scenario, start, state)
        return Draft(legs[0][0], [plan for _, plan in legs[1:]])

    def _leg(
        self, state: FloatArray, error: FloatArray, goal: FloatArray, check_wanted: Callable[[], None]
    ) -> tuple[Solver, Plan]:
        scenario, steps = self._way(state, error, goal)
        scenario, refusals = with_goal_weights(scenario), []
        for stretch in _STRETCHES:
            check_wanted()
            timed = dataclasses.replace(scenario, horizon=min(math.ceil(stretch * steps), LONGEST_LEG))
            try:
                return _forwards(timed, self._seconds)
            except NoSafePlanError as refusal:
                refusals.append(str(refusal))
        raise NoSafePlanError(refusals[0])


def _expected_error(scenario: Scenario, start: Start, state: FloatArray) -> FloatArray:
    """That of a later start at this state. Where it would see too little, the robot first turns to a better view."""
    if (bounds := observation_bounds(scenario)) is None:
        return (
            start.error
            + np.r_[np.diff(scenario.sensor.error_bound.at(np.array([start.state, state])), axis=0)[0], 0, 0]
        )
    expected = np.r_[bounds.over(state[None])[0], 0, 0]
    return np.maximum(start.error, expected) if (expected[POSE] < greatest_bound(scenario)).all() else start.error


def _for_legs(scenario: Scenario) -> Scenario:
    """The scenario, with its terminal box centred on its goal's pose. It goes with the goal from there."""
    box = scenario.terminal_limits
    if box is not None:
        lower, upper, half = box.lower.copy(), box.upper.copy(), (box.upper - box.lower)[POSE] / 2
        lower[POSE], upper[POSE] = scenario.goal[POSE] - half, scenario.goal[POSE] + half
        box = Box(lower, upper)
    return dataclasses.replace(scenario, terminal_limits=box, has_horizon=True, is_leg=True)


def _place(pose: FloatArray) -> str:
    return f"({pose[0]:.2f}, {pose[1]:.2f})"


def _steps_in_a_leg(scenario: Scenario) -> float:
    box, top_speed = scenario.state_limits & scenario.terminal_limits, np.r_[scenario.state_limits.upper[SPEED], 0]
    room, slip = (box.upper - box.lower)[:2] / 2, scenario.dt * scenario.noise_rate(top_speed)[:2]
    return float(
        np.clip((_SLIP_SHARE * room / np.maximum(slip, 1e-9)).min(), LONGEST_LEG / 8, LONGEST_LEG / _STRETCHES[-1])
    )


def _forwards(scenario: Scenario, seconds: float) -> tuple[Solver, Plan]:
    """A solver whose plan hardly reverses, since the base soon refuses to. Feedback may still need a little."""
    solver = _LegSolver(scenario)
    plan, base = solver.solve(deadline=seconds).plan, scenario.model.base
    ahead, lower = scenario.dt * plan.states[:, SPEED].cumsum(), scenario.state_limits.lower.copy()
    assert base is not None
    if (np.maximum.accumulate(ahead) - ahead).max() <= base.most_reversed / 4:
        return solver, plan
    spare = scenario.reserve.share * (scenario.state_limits.upper[SPEED] - max(lower[SPEED], -base.wheel_speed))
    lower[SPEED] = max(lower[SPEED], min(scenario.start[SPEED], 0) - plan.state_tube[:, SPEED].max() - spare)
    solver = _LegSolver(dataclasses.replace(scenario, state_limits=Box(lower, scenario.state_limits.upper)))
    return solver, solver.solve(deadline=seconds).plan
