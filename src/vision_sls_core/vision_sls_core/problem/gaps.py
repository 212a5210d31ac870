"""How wide a gap a wheeled base needs. It only chooses the routes, and proves nothing."""

import numpy as np

from vision_sls_core.models.wheeled_base import HEADING, POSITION, SPEED, Y
from vision_sls_core.problem.scenario import Scenario
from vision_sls_core.problem.tube_weights import typical_error
from vision_sls_core.util.arrays import FloatArray

_CROSSING_SECONDS = 4.0
"""For which a plan through a gap lasts at the least. In so short a time, feedback hardly narrows its tube."""
_ASIDE = 0.04
"""Metres at each side, for the room to stop, and for a robot that comes out of a turn off the middle."""


def least_gap(scenario: Scenario, error: FloatArray | None = None) -> float:
    """In metres: the narrowest gap that the robot can expect to drive through, and to set off from again if it stops.

    `error` is a frame's bound on x, y and heading. Without it, the sensor's typical one is taken.
    """
    error = typical_error(scenario) if error is None else error
    way = _CROSSING_SECONDS * scenario.state_limits.upper[SPEED]
    drift = _CROSSING_SECONDS * scenario.process_rate
    if scenario.slip is not None:
        along, across, heading = way * np.array(scenario.slip.per_metre)
        drift[[Y, HEADING]] += across + along / 2, heading  # A turn into the gap, half way, puts slip along across it.
    crossing = error[POSITION].max() + drift[Y] + way * (error[HEADING] + drift[HEADING] / 2)
    # A standing start holds the box of each frame, and those scatter by as much again.
    standing = 2 * np.linalg.norm(error[POSITION])
    return 2 * float(scenario.robot_radius + max(crossing, standing) + scenario.reserve.distance + _ASIDE)
