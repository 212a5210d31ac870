"""A receding horizon: one route to the goal, and from each start a plan for the next few seconds of it."""

import dataclasses
import math
from typing import NamedTuple

import numpy as np

from vision_sls_core.models.wheeled_base import HEADING, POSE, POSITION
from vision_sls_core.plans.certificate import prepare
from vision_sls_core.plans.handover import Start, check_takes_goals
from vision_sls_core.plans.plan import Plan
from vision_sls_core.problem.gaps import least_gap
from vision_sls_core.problem.latency_compensation import greatest_bound
from vision_sls_core.problem.scenario import LONGEST_GOAL_PLAN, Box, Scenario
from vision_sls_core.util.arrays import FloatArray
from vision_sls_core.util.errors import InputError, NoSafePlanError
from vision_sls_planner import refusal
from vision_sls_planner.navigation.goal_weights import with_goal_weights
from vision_sls_planner.navigation.pursuit import Drive, Pursuit
from vision_sls_planner.navigation.short_plan import ShortPlanner, certified, first_misfit
from vision_sls_planner.paths.route_planner import RoutePlanner
from vision_sls_planner.scp.iterate import Iterate
from vision_sls_planner.stopwatch import Stopwatch

HORIZON_SECONDS = 8.0
"""A longer plan has wider tubes. A shorter one leaves fewer tries at the next before the robot slows down."""
_HORIZON_IN_STOPS = 2.5
"""For a robot that brakes slowly, the horizon is at least so many times what that takes."""
_SETTLING_STEPS = 2
"""After a drive that is complete, for a plan that its tubes have held back."""
_TRIES, _STAND_OFF = 3, 0.15
"""A plan that does not fit is tried again, to end so many metres before the place where it did not."""
_NEAR_ENOUGH = 0.7
"""Of `goal_tolerance.position`. A plan that has to end within this of the goal turns to its heading there."""
_LEAST_WAY = 0.02
"""Metres. No goal is nearer than this and worth turning towards."""


class Stretch(NamedTuple):
    """A plan, and about how many seconds of the course are left after it. One that `is_last` ends at the goal.

    `why_short` is what kept it from going further, if anything did.
    """

    plan: Plan
    seconds_after: float
    is_last: bool
    why_short: str


class Navigator:
    """For a wheeled base. It uses neither the scenario's start, goal and horizon, nor its trajectory cost.

    One plan may take up to `seconds`. If that is infinite, only the count of iterations ends a solve.
    """

    def __init__(self, scenario: Scenario, seconds: float = 4.0) -> None:
        check_takes_goals(scenario)
        prepare(scenario)
        self.scenario, self._seconds, self._planner = _for_goals(scenario), seconds, ShortPlanner()
        self._routes = RoutePlanner(scenario)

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
        if scenario.clearance(goal[None, POSITION])[0] < 0:
            raise NoSafePlanError(f"{place} leaves the robot no room on the map's free floor.")

    def course(self, start: Start, goal: FloatArray) -> "Course":
        """Search the whole route. Raises `NoRouteError`, which names the gap, if none is wide enough."""
        scenario = self.scenario.changed(start.state, np.r_[goal, 0, 0], initial_error=start.error)
        if scenario.sensor.forecast is not None and _has_plain_frames(scenario, start):
            scenario = dataclasses.replace(scenario, sensor=dataclasses.replace(scenario.sensor, forecast=None))
        if not start.is_moving:
            refusal.check_ends(dataclasses.replace(scenario, horizon=2), tightens=True)
        scenario, pace = with_goal_weights(scenario)
        route = goal[None, POSITION]
        if not _is_there(scenario):
            route = self._routes.route(start.state, goal, least_gap(scenario)).points
        return Course(scenario, Pursuit(route, goal[HEADING], pace, scenario.dt), self._planner, self._seconds)


class Course:
    """The way to one goal."""

    def __init__(self, scenario: Scenario, pursuit: Pursuit, planner: ShortPlanner, seconds: float) -> None:
        self.pursuit, self._scenario, self._planner, self._seconds = pursuit, scenario, planner, seconds
        horizon = max(HORIZON_SECONDS, _HORIZON_IN_STOPS * pursuit.pace.braking_seconds)
        self._steps = min(math.ceil(horizon / scenario.dt), LONGEST_GOAL_PLAN - _SETTLING_STEPS)

    def plan(self, start: Start, seconds: float = math.inf) -> Stretch:
        """As far along the route as the horizon reaches and the tubes fit. Raises `NoSafePlanError` if none do."""
        scenario = dataclasses.replace(
            self._scenario.changed(start.state, initial_error=start.error), fixed=start.fixed
        )
        watch, pursuit = Stopwatch(min(seconds, self._seconds) if self._seconds < math.inf else None), self.pursuit
        stop, why_short = pursuit.length, ""
        for _ in range(_TRIES):
            is_near = pursuit.length - stop <= _NEAR_ENOUGH * scenario.goal_tolerance.position
            reference = self._reference(scenario, stop, is_near)
            with np.errstate(over="ignore", invalid="ignore"):  # A step may overflow: it is rejected.
                iterate = self._planner.fit(scenario, reference.points, watch)
            misfit, is_last = first_misfit(iterate), is_near and reference.is_complete
            if misfit is not None:
                why_short = why_short or refusal.explain(iterate, watch.expired)
            elif not is_last and (misfit := _first_step_in_the_dark(iterate)) is not None:
                why_short = why_short or (
                    "No safe plan: from near ({:.2f}, {:.2f}) on, the camera is expected to see too little, whichever "
                    "way it faces. Choose another goal, or record more frames there."
                ).format(*iterate.points[misfit, POSITION])
            else:
                return Stretch(certified(iterate), pursuit.seconds_left(iterate.points[-1]), is_last, why_short)
            if misfit < scenario.first_free_step or watch.expired or stop <= pursuit.distance_to(start.state):
                break
            stop = min(stop, pursuit.distance_to(iterate.points[misfit])) - _STAND_OFF
        raise NoSafePlanError(why_short)

    def _reference(self, scenario: Scenario, stop: float, turns_there: bool) -> Drive:
        """The fixed steps, the pursuit from where they end, and a rest after it."""
        points, state = [], scenario.start
        for chosen in () if scenario.fixed is None else scenario.fixed.inputs:
            points.append(np.r_[state, chosen])
            state = scenario.model.step(points[-1])
        drive = self.pursuit.drive(state, max(self._steps - len(points), len(points)), stop, turns_there)
        rest = [drive.points[-1]] * (_SETTLING_STEPS if drive.is_complete else 0)
        return Drive(np.vstack([*points, drive.points, *rest]), drive.is_complete)


def _for_goals(scenario: Scenario) -> Scenario:
    """Of the terminal box it keeps the velocities. A plan chooses where it ends."""
    if (box := scenario.terminal_limits) is not None:
        box = Box(box.lower.copy(), box.upper.copy())
        box.lower[POSE], box.upper[POSE] = -np.inf, np.inf
    return dataclasses.replace(scenario, terminal_limits=box, has_horizon=True, is_for_goal=True)


def _first_step_in_the_dark(iterate: Iterate) -> int | None:
    """Where its last blind steps begin, if it ends at a place from which no turn would let the robot set off again."""
    forecast, bounds = iterate.scenario.sensor.forecast, iterate.observation_bound
    if forecast is None or bounds is None or np.isfinite(bounds[-1]).all():
        return None
    headings = np.linspace(-np.pi, np.pi, forecast.bounds.shape[2], endpoint=False)
    if np.isfinite(forecast.at(np.c_[np.tile(iterate.points[-1, POSITION], (len(headings), 1)), headings])).any():
        return None
    return int(np.flatnonzero(np.isfinite(bounds[:, 0])).max(initial=-1)) + 1


def _has_plain_frames(scenario: Scenario, start: Start) -> bool:
    """Whether the start tells that the controller gets its frames without their own bounds."""
    if start.fixed is None:
        return bool((start.error[POSE] >= greatest_bound(scenario)).all())
    return start.fixed.observation_bound is None


def _is_there(scenario: Scenario) -> bool:
    """Whether the robot is as near as its frames could bring it: one to have driven there, and one to see that.

    It has to be sure of the tolerance too, if driving can make it so.
    """
    apart, error = np.abs(scenario.goal - scenario.start)[POSITION], scenario.initial_error[POSITION]
    is_outside = np.linalg.norm(error) < scenario.goal_tolerance.position < np.linalg.norm(apart + error)
    return bool(np.linalg.norm(apart) <= max(_LEAST_WAY, 0 if is_outside else 2 * error.max()))
