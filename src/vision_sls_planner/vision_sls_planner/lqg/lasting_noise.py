"""The noise that the predictor of a base with slip is designed for.

A Kalman filter expects errors to cancel, and at their worst they add up. So slip counts for more than its size. And
feedback on a frame's position passes that frame's error on to the robot, which pays only on a plan that is long enough
to drift by more than that. On a short one the robot does better to hold its heading.
"""

import numpy as np

from vision_sls_core.models.wheeled_base import HEADING, POSITION, SPEED
from vision_sls_core.problem.scenario import Scenario
from vision_sls_core.sls.response import Noise

_OF_SLIP = 10.0
_OF_POSITION = (6.0, 80.0)
"""The least and the most that a frame's error in position counts for. The most is for a drift of one bound or less."""


def add_lasting_noise(scenario: Scenario, noise: Noise) -> None:
    """Raise the noise's remainder by what the design counts on top."""
    if scenario.slip is None:
        return
    sizes, shows = noise.sizes + noise.remainder, scenario.sensor.matrix != 0
    noise.process(noise.remainder)[:] += (_OF_SLIP - 1) * noise.process(sizes)
    errors, of_position, of_heading = noise.observation(sizes), shows[:, POSITION].any(axis=1), shows[:, HEADING]
    if of_position.any() and (of_heading & ~of_position).any():
        bounds = noise.observation(noise.sizes).max(axis=0)
        way = scenario.horizon * scenario.dt * scenario.state_limits.greatest[SPEED]
        drift = way * (bounds[of_heading].min() + scenario.slip.per_metre[1])
        factor = np.clip(_OF_POSITION[1] * (bounds[of_position].max() / max(drift, 1e-9)) ** 2, *_OF_POSITION)
        noise.observation(noise.remainder)[:, of_position] += (factor - 1) * errors[:, of_position]
