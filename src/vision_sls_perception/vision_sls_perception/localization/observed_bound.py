"""One frame's bound, for a head whose bound depends on the true state. That is not known when the frame is seen."""

import numpy as np

from vision_sls_core.problem.scenario import Sensor
from vision_sls_core.util.arrays import FloatArray

_REFINEMENTS = 4
_FAR = 1e3


class ObservedBound:
    """For true states in the sensor's region. Each box that holds the truth gives a smaller one that does."""

    def __init__(self, sensor: Sensor) -> None:
        size = sensor.matrix.shape[1]
        sides = (sensor.region.lower, sensor.region.upper) if sensor.region else np.outer([-1, 1], np.full(size, _FAR))
        self._lower, self._upper = np.clip(sides, -_FAR, _FAR)
        self._bound, self._inverse = sensor.error_bound, np.linalg.pinv(sensor.matrix)
        hidden = (np.eye(size) - self._inverse @ sensor.matrix).round(12)
        self._hidden_middle = hidden @ (self._lower + self._upper) / 2
        self._hidden_reach = np.abs(hidden) @ (self._upper - self._lower) / 2
        self._greatest = self._over(self._lower, self._upper)

    def of(self, values: FloatArray) -> FloatArray:
        """The greatest bound at any state that could have given this observation within its bound."""
        bound, middle = self._greatest, self._inverse @ values + self._hidden_middle
        for _ in range(_REFINEMENTS * bool(np.isfinite(values).all())):
            reach = np.abs(self._inverse) @ bound + self._hidden_reach
            bound = np.minimum(bound, self._over(*np.clip([middle - reach, middle + reach], self._lower, self._upper)))
        return bound

    def _over(self, lower: FloatArray, upper: FloatArray) -> FloatArray:
        return self._bound.about((lower + upper)[None] / 2).greatest(0, (upper - lower) / 2)
