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
    heading, length = scenario.model.angles[0], np.linalg.norm(np.diff(route, axis=0), axis=1).sum()
    speed, turn_rate = np.clip(scenario.state_limits.upper[list(scenario.model.commanded)], 1e-3, 1e3)
    ends = np.array([scenario.start[heading], scenario.goal[heading]])
    if length <= scenario.initial_error[:2].max():  # It is there already, for all that it knows.
        return np.array([np.ptp(ends) / (_TURNING * turn_rate), _SETTLING, 0.0])
    coarse = route[np.linspace(0, len(route) - 1, 5).astype(int)]  # A grid's corners are no turns.
    turns = np.abs(headings_along(scenario, coarse)[[0, -1]] - ends)
    first, last = np.maximum(turns - _ON_THE_WAY * min(length, 1.0), 0) / (_TURNING * turn_rate)
    return np.array([first, _SETTLING + length / (_CRUISE * speed), last])


def with_turns(scenario: Scenario, route: FloatArray) -> FloatArray:
    """The same route, lingering at each end for its turn."""
    seconds, steps = seconds_for(scenario, route), np.linspace(0, 1, len(route))
    times = np.r_[0, seconds.cumsum()] / seconds.sum()
    creep = 0.01 * seconds[::2] / seconds.sum()  # So that the route has a direction everywhere.
    shares = np.interp(steps, times, [0, creep[0], 1 - creep[1], 1])
    return np.column_stack([np.interp(shares, steps, axis) for axis in route.T])
