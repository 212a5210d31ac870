"""A differential drive that is sent a speed and a turn rate: what it can follow, and how it stops."""

from dataclasses import dataclass

import numpy as np

from vision_sls_core.util.arrays import FloatArray, wrap

X, Y, HEADING, SPEED, TURN_RATE = range(5)
"""The states of a model that has a wheeled base."""
POSITION, POSE, VELOCITY = slice(0, 2), slice(0, 3), slice(3, 5)

_SLICES = 8


@dataclass(frozen=True)
class WheeledBase:
    """In SI units. It holds its last command for `timeout`, and refuses to go back further than `most_reversed`."""

    radius: float
    wheel_spacing: float
    wheel_speed: float
    wheel_acceleration: float
    timeout: float
    most_reversed: float

    def at_wheel(self, lower: FloatArray, upper: FloatArray) -> float:
        """The most that a wheel is asked for by a box of (speed, turn rate), or by one of their rates."""
        return float(np.maximum(np.abs(lower), np.abs(upper)) @ (1, self.wheel_spacing / 2))

    @property
    def braking_seconds(self) -> float:
        """From a zero command to rest, at the most."""
        return self.wheel_speed / self.wheel_acceleration

    def stop_seconds(self, lower: FloatArray, upper: FloatArray, delay: float) -> float:
        """From a step whose command, within this box, is the last one and leaves `delay` late, to rest."""
        return delay + self.timeout + self.at_wheel(lower, upper) / self.wheel_acceleration

    def stop_reach(
        self, lower: FloatArray, upper: FloatArray, delay: float, bearings: FloatArray, spread: FloatArray, slip: float
    ) -> FloatArray:
        """The furthest that such a stop goes in some directions, at these bearings from the heading.

        The heading is known to within `spread`, and `slip` adds to the turn rate.
        """
        hold, turn_rate = delay + self.timeout, max(-lower[1], upper[1])
        times = np.r_[np.linspace(0, hold, _SLICES + 1)[1:], self.stop_seconds(lower, upper, delay)]
        turned = spread[..., None] + (turn_rate + slip) * times
        reach = np.zeros(np.broadcast_shapes(bearings.shape, spread.shape))
        for speed, facing in ((upper[0], 0.0), (-lower[0], np.pi)):
            speed = max(speed, 0.0)
            # The centre goes the mean of the two wheels' ways.
            braking = (speed**2 + (turn_rate * self.wheel_spacing / 2) ** 2) / (2 * self.wheel_acceleration)
            lengths = np.r_[np.full(_SLICES, speed * hold / _SLICES), braking]
            off = np.clip(np.abs(wrap(bearings - facing))[..., None] - turned, 0, np.pi / 2)
            reach = np.maximum(reach, np.cos(off) @ lengths)
        return reach
