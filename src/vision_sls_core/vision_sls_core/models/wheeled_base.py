"""A differential drive that is sent a speed and a turn rate: what it can follow, and how it stops."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from vision_sls_core.numerics.kernels import stop
from vision_sls_core.util.arrays import FloatArray

X, Y, HEADING, SPEED, TURN_RATE = range(5)
"""The states of a model that has a wheeled base."""
POSITION, POSE, VELOCITY = slice(0, 2), slice(0, 3), slice(3, 5)


@dataclass(frozen=True)
class WheeledBase:
    """In SI units. It holds its last command for `timeout`, and refuses to go back further than `most_reversed`.

    It takes up a command within `latency` of when that left the controller.
    """

    radius: float
    wheel_spacing: float
    wheel_speed: float
    wheel_acceleration: float
    timeout: float
    most_reversed: float
    latency: float = 0.0

    def at_wheel(self, velocities: FloatArray) -> FloatArray:
        """What the faster wheel is asked for by each (speed, turn rate), or by their rates or changes."""
        return np.abs(velocities) @ (1, self.wheel_spacing / 2)

    @property
    def braking_seconds(self) -> float:
        """From a zero command to rest, at the most."""
        return self.wheel_speed / self.wheel_acceleration

    def ramp_lag(self, speed: Any, turn_rate: Any, maximum: Callable[[Any, float], Any]) -> tuple[Any, Any]:
        """The distance and the angle by which the wheels' ramps fall behind a change of command of this size.

        Those are also what braking from such a command covers. `maximum` is NumPy's or CasADi's, to suit the sizes.
        """
        return stop.ramp_lag(speed, turn_rate, self.wheel_spacing, self.wheel_acceleration, maximum)
