"""The time that a wheeled base needs for a route, with a turn on the spot at each end."""

import numpy as np

from vision_sls_core.models.wheeled_base import HEADING, POSE, POSITION, VELOCITY
from vision_sls_core.problem.scenario import Scenario
from vision_sls_core.util.arrays import FloatArray
from vision_sls_planner.paths.geometry import arc_lengths, interpolate, tangent_headings

# Shares of the limits that a trajectory can use on average. The rest is for feedback.
_CRUISE, _TURNING = 0.8, 0.6
_SETTLING = 2.0
"""Seconds that speeding up and slowing down add."""
_ON_THE_WAY = 0.8
"""Radians of a turn that are made while driving."""
_PREFER_LAST_TURN = 1.01
"""Breaks a tie between turning at the start and at the goal."""
_WHILE_TURNING = 0.01
"""The share of its pace that a route keeps during a turn, so that it has a direction everywhere."""
_COARSE_POSITIONS = 5


def headings_along(scenario: Scenario, route: FloatArray) -> FloatArray:
    """The route's direction at each position, with the whole turns that are least from the start and to the goal."""
    choices = tangent_headings(route) + 2 * np.pi * np.arange(-3, 4)[:, None]
    first, last = np.abs(choices[:, 0] - scenario.start[HEADING]), np.abs(choices[:, -1] - scenario.goal[HEADING])
    return choices[(_PREFER_LAST_TURN * first + last).argmin()]


def seconds_for(scenario: Scenario, route: FloatArray) -> FloatArray:
    """For the first turn, the drive and the last turn, along a route of evenly timed positions."""
    length = arc_lengths(route)[-1]
    speed, turn_rate = np.clip(scenario.state_limits.upper[VELOCITY], 1e-3, 1e3)
    ends = np.array([scenario.start[HEADING], scenario.goal[HEADING]])
    if _is_there(scenario, route):
        return np.array([np.ptp(ends) / (_TURNING * turn_rate), _SETTLING, 0.0])
    turns = np.abs(_coarse_headings(scenario, route, np.array([0, 1])) - ends)
    first, last = np.maximum(turns - _ON_THE_WAY * min(length, 1.0), 0) / (_TURNING * turn_rate)
    return np.array([first, _SETTLING + length / (_CRUISE * speed), last])


def with_turns(scenario: Scenario, route: FloatArray) -> FloatArray:
    """The same route, lingering at each end for its turn."""
    seconds, steps = seconds_for(scenario, route), np.linspace(0, 1, len(route))
    times = np.r_[0, seconds.cumsum()] / seconds.sum()
    first, last = _WHILE_TURNING * seconds[::2] / seconds.sum()
    return interpolate(np.interp(steps, times, [0, first, 1 - last, 1]), steps, route)


def poses_on_the_way(scenario: Scenario, route: FloatArray, parts: int) -> FloatArray:
    """The x, y and heading at the end of each of so many equal parts of the time. The last is the goal."""
    times, distances = np.r_[0, seconds_for(scenario, route).cumsum()], arc_lengths(route)
    wanted = np.linspace(0, times[-1], parts + 1)[1:-1]
    shares, start, goal = np.interp(wanted, times, [0, 0, 1, 1]), scenario.start[HEADING], scenario.goal[HEADING]
    if _is_there(scenario, route):
        headings = np.interp(wanted, times[[0, -1]], [start, goal])
    else:
        first, last = _coarse_headings(scenario, route, np.array([0, 1]))
        headings = _coarse_headings(scenario, route, shares) + np.interp(
            wanted, times, [start - first, 0, 0, goal - last]
        )
    places = interpolate(shares * distances[-1], distances, route)
    return np.vstack([np.column_stack([places, headings]), scenario.goal[POSE]])


def _is_there(scenario: Scenario, route: FloatArray) -> bool:
    """Whether the robot is as near as its frames could bring it: one to have driven there, and one to see that.

    A goal's leg has to end within the tolerance too, if driving can get it there.
    """
    apart, error = np.abs(route[-1] - route[0]), scenario.initial_error[POSITION]
    is_outside = np.linalg.norm(error) < scenario.goal_tolerance.position < np.linalg.norm(apart + error)
    return bool(np.linalg.norm(apart) <= 2 * error.max() and not (scenario.is_leg and is_outside))


def _coarse_headings(scenario: Scenario, route: FloatArray, shares: FloatArray) -> FloatArray:
    """At these shares of the way. A grid's corners are no turns."""
    coarse = route[np.linspace(0, len(route) - 1, _COARSE_POSITIONS).astype(int)]
    distances = arc_lengths(coarse)
    return np.interp(shares * distances[-1], distances, headings_along(scenario, coarse))
