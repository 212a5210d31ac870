"""The time that a wheeled base needs for a route, with a turn on the spot at each end."""

import numpy as np

from vision_sls_core.arrays import FloatArray
from vision_sls_core.scenario import Scenario

# Shares of the limits that a trajectory can use on average. The rest is for feedback.
_CRUISE, _TURNING = 0.8, 0.6
_SETTLING = 2.0
"""Seconds that speeding up and slowing down add."""
_ON_THE_WAY = 0.8
"""Radians of a turn that are made while driving."""


def headings_along(scenario: Scenario, route: FloatArray) -> FloatArray:
    """The route's direction at each position, with the whole turns that are least from the start and to the goal."""
    along, heading = np.unwrap(np.arctan2(*np.gradient(route, axis=0).T[::-1])), scenario.model.angles[0]
    choices = along + 2 * np.pi * np.arange(-3, 4)[:, None]
    turns = 1.01 * np.abs(choices[:, 0] - scenario.start[heading]) + np.abs(choices[:, -1] - scenario.goal[heading])
    return choices[turns.argmin()]


def seconds_for(scenario: Scenario, route: FloatArray) -> FloatArray:
    """For the first turn, the drive and the last turn, along a route of evenly timed positions."""
    heading, length = scenario.model.angles[0], _distances(route)[-1]
    speed, turn_rate = np.clip(scenario.state_limits.upper[list(scenario.model.commanded)], 1e-3, 1e3)
    ends = np.array([scenario.start[heading], scenario.goal[heading]])
    if _is_there(scenario, route):
        return np.array([np.ptp(ends) / (_TURNING * turn_rate), _SETTLING, 0.0])
    turns = np.abs(_coarse_headings(scenario, route, np.array([0, 1])) - ends)
    first, last = np.maximum(turns - _ON_THE_WAY * min(length, 1.0), 0) / (_TURNING * turn_rate)
    return np.array([first, _SETTLING + length / (_CRUISE * speed), last])


def with_turns(scenario: Scenario, route: FloatArray) -> FloatArray:
    """The same route, lingering at each end for its turn."""
    seconds, steps = seconds_for(scenario, route), np.linspace(0, 1, len(route))
    times = np.r_[0, seconds.cumsum()] / seconds.sum()
    creep = 0.01 * seconds[::2] / seconds.sum()  # So that the route has a direction everywhere.
    shares = np.interp(steps, times, [0, creep[0], 1 - creep[1], 1])
    return np.column_stack([np.interp(shares, steps, axis) for axis in route.T])


def poses_on_the_way(scenario: Scenario, route: FloatArray, parts: int) -> FloatArray:
    """The x, y and heading at the end of each of so many equal parts of the time. The last is the goal."""
    times, distances = np.r_[0, seconds_for(scenario, route).cumsum()], _distances(route)
    wanted = np.linspace(0, times[-1], parts + 1)[1:-1]
    shares, start, goal = np.interp(wanted, times, [0, 0, 1, 1]), scenario.start[2], scenario.goal[2]
    if _is_there(scenario, route):
        headings = np.interp(wanted, times[[0, -1]], [start, goal])
    else:
        first, last = _coarse_headings(scenario, route, np.array([0, 1]))
        headings = _coarse_headings(scenario, route, shares) + np.interp(
            wanted, times, [start - first, 0, 0, goal - last]
        )
    places = [np.interp(shares * distances[-1], distances, axis) for axis in route.T]
    return np.vstack([np.column_stack([*places, headings]), scenario.goal[:3]])


def _distances(route: FloatArray) -> FloatArray:
    return np.r_[0, np.linalg.norm(np.diff(route, axis=0), axis=1).cumsum()]


def _is_there(scenario: Scenario, route: FloatArray) -> bool:
    """Whether the robot is as near as its frames could bring it: one to have driven there, and one to see that.

    A goal's leg has to end within the tolerance too, if driving can get it there.
    """
    apart, error = np.abs(route[-1] - route[0]), scenario.initial_error[:2]
    is_outside = np.linalg.norm(error) < scenario.goal_tolerance.position < np.linalg.norm(apart + error)
    return bool(np.linalg.norm(apart) <= 2 * error.max() and not (scenario.is_leg and is_outside))


def _coarse_headings(scenario: Scenario, route: FloatArray, shares: FloatArray) -> FloatArray:
    """At these shares of the way. A grid's corners are no turns."""
    coarse = route[np.linspace(0, len(route) - 1, 5).astype(int)]
    distances = _distances(coarse)
    return np.interp(shares * distances[-1], distances, headings_along(scenario, coarse))
