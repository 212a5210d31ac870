"""Whether the frames of a robot that turns on the spot agree on where it stands."""

from typing import NamedTuple

import numpy as np

from vision_sls_controller.estimation.start_set import Bounds, overlaps
from vision_sls_core.models.wheeled_base import HEADING
from vision_sls_core.problem.scenario import Scenario
from vision_sls_core.util.arrays import wrap

_LOOK_ALIKE_WIDTH = 0.35
"""Radians. A thing is in view for a field of view plus its own width, and two views have to be further apart."""
_MOST_APART = 0.9 * np.pi
"""What is asked of a lens so wide that no two of its views are."""
_LEAST_VIEWS, _MAJORITY = 5, 2
"""So many have to agree, and so many times as many as do not."""
_NEW_VIEW = 0.02
"""Radians from the last view. A robot that stands sees the same again, which is no more evidence."""
_LAG = 0.05
"""Radians by which the base may be behind its commands."""


class View(NamedTuple):
    """The states that a frame leaves, when it was taken, and how far the robot had been told to turn by then."""

    box: Bounds
    stamp: float
    angle: float


class Consensus:
    """A look-alike can fool each frame that shows it, but not two that show nothing in common."""

    def __init__(self, scenario: Scenario, turn_rate: float) -> None:
        assert scenario.sensor.forecast is not None
        self._apart = min(scenario.sensor.forecast.field_of_view + _LOOK_ALIKE_WIDTH, _MOST_APART)
        self._noise_rate = scenario.noise_rate(np.array([0.0, turn_rate]))
        self.views: list[View] = []

    def add(self, view: View) -> None:
        """Take a frame that is not flagged."""
        if not self.views or abs(view.angle - self.views[-1].angle) >= _NEW_VIEW:
            self.views.append(view)

    def supporters(self, view: View) -> list[View]:
        """The views that agree with this one, if they prove it right. Otherwise none."""
        agreeing = [other for other in self.views if self._agree(view, other)]
        if len(agreeing) < max(_LEAST_VIEWS, _MAJORITY * (len(self.views) - len(agreeing))):
            return []
        headings = np.array([other.box[0][HEADING] for other in agreeing])
        return agreeing if np.abs(wrap(headings - headings[:, None])).max() > self._apart else []

    def _agree(self, view: View, other: View) -> bool:
        """Whether one, turned by the commands between, is within both bounds and the process noise of the other."""
        state, error = other.box[0].copy(), other.box[1] + abs(view.stamp - other.stamp) * self._noise_rate
        state[HEADING] += view.angle - other.angle
        error[HEADING] += _LAG
        return bool(overlaps((state, error), view.box))
