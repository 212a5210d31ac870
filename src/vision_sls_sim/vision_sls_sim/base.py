"""The Create 3 under a TurtleBot 4, from its published figures. It shares nothing with the planner's model."""

import math

import numpy as np

from vision_sls_core.arrays import FloatArray

RADIUS = 0.175
WHEEL_SPACING = 0.233
WHEEL_SPEED = 0.306
WHEEL_ACCELERATION = 0.9
TURN_RATE = 1.9
COMMAND_TIMEOUT = 0.5

SLIP = np.array([0.008, 0.008, 0.008])
"""The most that the floor adds to the rates of x, y and heading, in m/s and rad/s."""
_SLIP_SECONDS = 0.7
_MAX_SLICE = 0.005


class Base:
    """Two wheels that ramp towards the last velocity command. `random` draws the slip; None is a perfect floor."""

    def __init__(self, pose: FloatArray, random: np.random.Generator | None) -> None:
        self.pose = np.array(pose, float)
        self.odometry = np.zeros(3)
        self._random = random
        self._wheels, self._targets = np.zeros(2), np.zeros(2)
        self._command_age = math.inf
        self._slip, self._slip_left = np.zeros(3), 0.0

    @property
    def velocity(self) -> FloatArray:
        """Speed and turn rate."""
        return _velocity(self._wheels)

    def command(self, speed: float, turn_rate: float) -> None:
        """Take a velocity command. One that asks too much of a wheel is slowed, on the same arc."""
        if not (math.isfinite(speed) and math.isfinite(turn_rate)):
            return
        turn_rate = min(max(turn_rate, -TURN_RATE), TURN_RATE)
        wheels = speed + np.array([-0.5, 0.5]) * WHEEL_SPACING * turn_rate
        self._targets = wheels / max(1.0, np.abs(wheels).max() / WHEEL_SPEED)
        self._command_age = 0.0

    def advance(self, seconds: float) -> None:
        """Let time pass."""
        slices = math.ceil(seconds / _MAX_SLICE - 1e-9)
        for _ in range(slices):
            self._advance(seconds / slices)

    def _advance(self, h: float) -> None:
        targets = self._targets if self._command_age < COMMAND_TIMEOUT - 1e-9 else np.zeros(2)
        self._command_age += h
        change = np.clip(targets - self._wheels, -WHEEL_ACCELERATION * h, WHEEL_ACCELERATION * h)
        ramp_share = np.abs(change) / (WHEEL_ACCELERATION * h)
        speed, turn_rate = _velocity(self._wheels + change * (1 - ramp_share / 2))
        self._wheels = self._wheels + change
        for pose in (self.pose, self.odometry):
            chord, direction = speed * h * np.sinc(turn_rate * h / (2 * np.pi)), pose[2] + turn_rate * h / 2
            pose += (chord * math.cos(direction), chord * math.sin(direction), turn_rate * h)

        # Slip lasts a while, as a patch of floor does. Wheels that stand still do not slip.
        if self._random is not None and (speed or turn_rate):
            if self._slip_left <= 0:
                self._slip, self._slip_left = self._random.uniform(-SLIP, SLIP), self._random.exponential(_SLIP_SECONDS)
            self._slip_left -= h
            self.pose += h * self._slip


def _velocity(wheels: FloatArray) -> FloatArray:
    left, right = wheels
    return np.array([(left + right) / 2, (right - left) / WHEEL_SPACING])
