"""Where the robot can be, from an observation of its pose and the inputs since."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from vision_sls_core.arrays import FloatArray, wrap
from vision_sls_core.predictor import greatest_bound
from vision_sls_core.scenario import Scenario

Bounds = tuple[FloatArray, FloatArray]
"""A box of states: its middle, and its half-widths."""


class StartSets:
    """For a scenario that takes goals."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario

    def seen(self, pose: FloatArray, velocity: FloatArray) -> Bounds:
        """The states that this observation leaves, for a base that is driven at this speed and turn rate."""
        state, error = np.r_[pose, velocity], self._scenario.initial_error.copy()
        # The bound belongs to the true state, which is unknown. Each box that holds it gives a smaller one that does.
        expansion, error[:3] = self._scenario.sensor.error_bound.about(state[None]), self._greatest
        for _ in range(4):
            error[:3] = np.minimum(error[:3], expansion.greatest(0, error))
        return state, error

    def carried(self, bounds: Bounds, inputs: Sequence[FloatArray]) -> Bounds:
        """The states after these inputs, under any noise."""
        model, (state, error) = self._scenario.equations, bounds
        for chosen in inputs:
            point, box = np.r_[state, chosen], np.r_[error, 0 * chosen]
            noise = model.dt * self._scenario.process_rate + model.remainder(point, box)
            state, error = model.step(point), np.abs(model.jacobian(point)) @ box + noise
        return np.r_[state[:2], wrap(state[2:3]), state[3:]], error

    @cached_property
    def _greatest(self) -> FloatArray:
        return greatest_bound(self._scenario)


def is_within(inner: Bounds, outer: Bounds) -> bool:
    """Whether one box holds the other, but for whole turns of heading."""
    apart = inner[0] - outer[0]
    apart[2:3] = wrap(apart[2:3])
    return bool((np.abs(apart) + inner[1] <= outer[1] + 1e-12).all())
