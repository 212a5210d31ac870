"""The observations that have arrived, and why others are of no use."""

from collections import deque
from typing import NamedTuple

import numpy as np

from vision_sls_core.arrays import FloatArray
from vision_sls_core.scenario import Scenario

EPSILON = 1e-6
"""Seconds of rounding in a stamp."""
_REMEMBERED = 256
_QUIET = 3
"""After so many ticks without any observation, that is the trouble, whatever was wrong with the last one."""


class Frame(NamedTuple):
    """An observation, and when its frame was taken."""

    stamp: float
    observation: FloatArray


class ObservationBuffer:
    """Keeps what a plan can use."""

    def __init__(self, scenario: Scenario) -> None:
        self._sensor, self._timing, self._dt = scenario.sensor, scenario.timing, scenario.dt
        self._frames: deque[Frame] = deque(maxlen=_REMEMBERED)
        self._why_dropped = ""
        self._quiet_ticks, self._ticked = _QUIET, -np.inf

    def add(self, frame: Frame, fingerprint: str, is_flagged: bool, is_driving: bool) -> None:
        """Keep a frame, or note why not. A camera without noise repeats itself while the robot stands, and may."""
        newest, size = self.newest, len(self._sensor.matrix)
        self._quiet_ticks = 0
        if fingerprint != self._sensor.fingerprint:
            self._why_dropped = "the observations come from another perception model than the plan was made for"
        elif is_flagged:
            self._why_dropped = "perception does not trust its frames: check the lens and the light"
        elif frame.observation.shape != (size,) or not np.isfinite([frame.stamp, *frame.observation]).all():
            self._why_dropped = f"the observations are not {size} finite numbers"
        elif is_driving and newest is not None and np.array_equal(frame.observation, newest.observation):
            self._why_dropped = "the camera repeats one picture: restart its driver"
        else:
            self._why_dropped = ""
            self._frames.append(frame)

    @property
    def newest(self) -> Frame | None:
        """The last one that was kept."""
        return self._frames[-1] if self._frames else None

    def fresh(self, now: float) -> Frame | None:
        """The newest, if it is at most two steps old."""
        frame = self.newest
        is_fresh = frame and -self._timing.stamp_error - EPSILON <= now - frame.stamp <= 2 * self._dt
        return frame if is_fresh else None

    def nearest(self, time: float, now: float) -> Frame | None:
        """The frame stamped nearest to a time, within the frame gap."""
        latest, gap = now + self._timing.stamp_error + EPSILON, self._timing.frame_gap + EPSILON
        usable = [frame for frame in self._frames if abs(frame.stamp - time) <= gap and frame.stamp <= latest]
        return min(usable, key=lambda frame: abs(frame.stamp - time), default=None)

    def why_none(self, now: float) -> str:
        """Why there is no fresh frame."""
        if self._quiet_ticks >= _QUIET:
            return "no observation arrives: check the camera and the perception node"
        if self._why_dropped:
            return self._why_dropped
        return (
            f"the last frame is stamped {self._frames[-1].stamp - now:+.3g} s from now: check the camera and the clocks"
        )

    def count_tick(self, now: float) -> None:
        """Note a tick. Several may note the same one."""
        self._quiet_ticks += now != self._ticked
        self._ticked = now
