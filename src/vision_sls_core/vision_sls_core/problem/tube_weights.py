"""Tube weights for a wheeled base, from its noise and its limits.

By Bryson's rule, each weight is one over the square of what feedback should use of that variable.
"""

import math

import numpy as np

from vision_sls_core.models.wheeled_base import HEADING, POSITION, VELOCITY
from vision_sls_core.problem.scenario import Scenario, Weights
from vision_sls_core.util.arrays import FloatArray

_LOOKAHEAD = 0.25
"""Metres within which steering mends a sideways error."""
_OF_TURN_RATE, _OF_ANGULAR_ACCELERATION = 0.35, 0.3
"""The shares of those limits that steering should take."""
_QUICKEST_TURN = 5.5
"""Steps. Feedback comes a step late, so a quicker one overshoots, and each change of command adds noise."""
_OF_DRIFT, _LEAST_ALONG, _OF_SPEED = 0.4, 0.1, 0.05
"""Feedback on speed is this share of the rate of slip. It moves the robot at least this share of a bound over the plan,
and takes at most this share of the top speed. Times the heading's error, it moves the robot sideways."""
_SPEED_SECONDS = 0.7
"""In which feedback changes the speed."""
_DAMPING = 0.55
"""Of the time for a turn: the turn rate's weight makes the heading settle without swinging."""
_SMALLEST = 1e-3
"""Stands in for a bound or a limit of zero."""


def derive_tube_weights(scenario: Scenario, seconds: float, metres: float = math.inf) -> Weights:
    """For plans that take about so long, and go at most so far. x and y are weighted alike."""
    bound = np.maximum(typical_error(scenario), _SMALLEST)
    position, dt = bound[POSITION].max(), scenario.dt
    speed, turn_rate = np.clip(scenario.state_limits.greatest[VELOCITY], _SMALLEST, 1 / _SMALLEST)
    angular_acceleration = max(scenario.input_limits.greatest[1], _SMALLEST)

    mended = _OF_DRIFT * seconds * scenario.noise_rate(np.array([min(speed, metres / seconds), 0.0]))
    pace = min(max(mended[POSITION].max(), _LEAST_ALONG * position) / seconds, _OF_SPEED * speed)
    steering = position / _LOOKAHEAD
    angle = steering + bound[HEADING]
    turn_seconds = max(
        _QUICKEST_TURN * dt,
        angle / (_OF_TURN_RATE * turn_rate),
        np.sqrt(angle / (_OF_ANGULAR_ACCELERATION * angular_acceleration)),
    )
    states = np.array([position, position, steering, pace, steering / (_DAMPING * turn_seconds)])
    inputs = np.array([pace / _SPEED_SECONDS, steering / turn_seconds**2])
    return Weights(states**-2, inputs**-2, states**-2)


def typical_error(scenario: Scenario) -> FloatArray:
    """Of each state, as one frame shows it."""
    sensor = scenario.sensor
    if sensor.forecast is not None and (is_seen := np.isfinite(sensor.forecast.bounds).all(axis=-1)).any():
        bound = np.median(sensor.forecast.bounds[is_seen], axis=0)
    else:
        valid = scenario.state_limits & sensor.region
        bound = sensor.error_bound.at(np.clip([scenario.start, scenario.goal], valid.lower, valid.upper)).mean(axis=0)
    return np.abs(np.linalg.pinv(sensor.matrix)) @ bound
