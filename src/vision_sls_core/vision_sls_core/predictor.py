"""Carrying an observation from when its frame was taken to a controller step, and what that adds to its error."""

import itertools

import numpy as np

from vision_sls_core.arrays import FloatArray
from vision_sls_core.error_bound import ErrorBound
from vision_sls_core.errors import InputError
from vision_sls_core.scenario import Scenario

_FAR = 1e6
_CELLS = 256


def carry(scenario: Scenario, observation: FloatArray, point: FloatArray, seconds: float) -> FloatArray:
    """What would have been observed `seconds` later, or earlier if negative.

    `point` is the state and input that the robot was being driven with. What the observation shows overrides it.
    """
    C, nx = scenario.sensor.matrix, scenario.model.state_size
    seen = point.copy()
    seen[:nx] += np.linalg.lstsq(C, observation - C @ point[:nx], rcond=None)[0]
    return observation + C @ (scenario.equations.flow(seen, np.array([seconds])) - seen[:nx])


def timing_allowance(scenario: Scenario) -> FloatArray:
    """The most that a frame up to `frame_gap` from its step adds to each output's error, after `carry`."""
    model, sensor, gap = scenario.equations, scenario.sensor, scenario.timing.frame_gap
    if not gap and not scenario.timing.stamp_error:
        return np.zeros(len(sensor.matrix))
    C, bound, states = sensor.matrix, sensor.error_bound, scenario.state_limits & sensor.region
    lower, upper = _finite_limits(scenario)
    top_rate, sensitivity = model.rate_bounds(lower, upper)
    if (np.abs(C) @ top_rate >= _FAR / 10).any():
        raise InputError("limits must bound the robot's speeds when observation names a perception model.")
    top_rate = top_rate + scenario.process_rate
    greatest, steepest = _extremes(bound, lower[: model.state_size], upper[: model.state_size])

    # The motion is predicted from a state that is wrong by the bound where it is observed, by the process noise
    # where it is commanded, and by up to its whole range where it is neither.
    inverse = np.linalg.pinv(C)
    unknown = np.minimum(states.upper - states.lower, _FAR)
    unknown[list(model.commanded)] = (scenario.initial_error + scenario.horizon * scenario.dt * scenario.process_rate)[
        list(model.commanded)
    ]
    hidden = np.abs(np.eye(model.state_size) - inverse @ C).round(12)
    state_error = np.abs(inverse) @ greatest + hidden @ unknown
    stamp = scenario.timing.stamp_error * top_rate
    # The series of exp(gap * sensitivity): an error in the turn rate becomes one in heading, and then in position.
    drift = (gap > 0) * scenario.dt * scenario.process_rate + stamp
    term = state_error + drift
    for order in range(1, 20):
        term = gap * sensitivity @ term / order
        drift = drift + term
    # The plan takes the bound at the step's state, and the frame was taken a little way from there.
    moved = steepest @ (gap * top_rate + stamp)[bound.states]
    return np.abs(C) @ drift + moved


def greatest_bound(scenario: Scenario) -> FloatArray:
    """A value that each output's error bound never exceeds within the limits."""
    lower, upper = (side[: scenario.model.state_size] for side in _finite_limits(scenario))
    return _extremes(scenario.sensor.error_bound, lower, upper)[0]


def _finite_limits(scenario: Scenario) -> tuple[FloatArray, FloatArray]:
    lower, upper = (np.clip(side[0], -_FAR, _FAR) for side in (scenario.limits.lower, scenario.limits.upper))
    return lower, np.maximum(upper, lower)


def _extremes(bound: ErrorBound, lower: FloatArray, upper: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Bounds on the error bound and on its gradient over a box. Cell by cell, they are much tighter."""
    cuts = int(_CELLS ** (1 / max(len(bound.states), 1)))
    places = np.array(list(itertools.product(range(cuts), repeat=len(bound.states))))
    radius = (upper - lower) / (2 * cuts)
    centers = np.tile(lower, (len(places), 1))
    centers[:, bound.states] += (2 * places + 1) * radius[bound.states]
    cells = bound.about(centers)
    greatest = np.max([cells.greatest(cell, radius) for cell in range(len(centers))], axis=0)
    return greatest, cells.steepest(np.tile(radius, (len(centers), 1))).max(axis=0)
