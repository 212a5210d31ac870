"""The time that a wheeled base needs for a route, with a turn on the spot at each end."""

import numpy as np

from vision_sls_core.models.wheeled_base import HEADING, POSITION, VELOCITY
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


def _is_there(scenario: Scenario, route: FloatArray) -> bool:
    """Whether the robot is as near as its frames could bring it: one to have driven there, and one to see that."""
    return bool(np.linalg.norm(route[-1] - route[0]) <= 2 * scenario.initial_error[POSITION].max())


def _coarse_headings(scenario: Scenario, route: FloatArray, shares: FloatArray) -> FloatArray:
    """At these shares of the way. A grid's corners are no turns."""
    coarse = route[np.linspace(0, len(route) - 1, _COARSE_POSITIONS).astype(int)]
    distances = arc_lengths(coarse)
    return np.interp(shares * distances[-1], distances, headings_along(scenario, coarse))
