"""The wheels have to do what they were told. Odometry is only ever a reason to stop, and no part of the proof."""

import math
from collections import deque

import numpy as np

from vision_sls_controller.safety.monitors.stop import Stop
from vision_sls_core.util.arrays import FloatArray

_LAG = 0.4
"""Seconds by which odometry may follow a command: the way to the base and back, and the wheels' ramp."""
_NOISE, _SHARE = np.array([0.02, 0.08]), 0.25
"""What it may be off by: in m/s and rad/s, two counts of a Create 3's encoders at 20 Hz, and a share of the command."""
_LEAST_SECONDS, _LEAST_SAMPLES = 0.14, 3
"""A mismatch has to last for both. A jolt does not, and nor do messages that were held up and come all at once."""
_SILENCE = 1.0


class OdometryMonitor:
    """Goes by when odometry arrives, since a base stamps it on a clock of its own. It needs none to have arrived."""

    def __init__(self) -> None:
        self._commands: deque[tuple[float, FloatArray]] = deque()
        self._mismatches: list[float] = []
        self._heard, self._stop = math.inf, ""
        self._moved_at = -math.inf

    def follow(self, now: float, command: FloatArray) -> None:
        """Note the speed and turn rate that a plan sent."""
        if not self._commands:
            self._commands.append((now, np.zeros(2)))
        self._commands.append((now, command))

    def reset(self) -> None:
        """The plan has ended, so others may drive the base."""
        self._commands.clear()
        self._mismatches, self._stop = [], ""

    def has_moved_since(self, time: float) -> bool:
        """Whether the base has said so, whoever drove it."""
        return self._moved_at >= time

    def hear(self, now: float, velocity: FloatArray) -> None:
        """Take the speed and turn rate that the base reports."""
        self._heard = now
        if (np.abs(velocity) > _NOISE).any():
            self._moved_at = now
        if not self._commands:
            return
        while len(self._commands) > 1 and self._commands[1][0] < now - _LAG:
            self._commands.popleft()
        commands = np.array([command for _, command in self._commands])
        nearest = np.clip(velocity, commands.min(axis=0), commands.max(axis=0))
        if (np.abs(velocity - nearest) <= _NOISE + _SHARE * np.abs(nearest)).all():
            self._mismatches = []
            return
        self._mismatches.append(now)
        if len(self._mismatches) >= _LEAST_SAMPLES and now - self._mismatches[0] >= _LEAST_SECONDS:
            self._stop = (
                f"the wheels do {_velocity(velocity)}, and were told {_velocity(commands[-1])}: the robot is held, "
                "its e-stop is on, or something else is driving it"
            )

    def check(self, now: float) -> Stop | None:
        if self._stop:
            return Stop(self._stop)
        if now - self._heard > _SILENCE:
            return Stop("the base's odometry has fallen silent: check the link to the base", is_transient=True)
        return None


def _velocity(values: FloatArray) -> str:
    return f"{values[0]:.2f} m/s and {values[1]:.2f} rad/s"
