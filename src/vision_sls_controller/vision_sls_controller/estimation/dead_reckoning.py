"""Where each of the last few seconds' observations puts the robot now, going by the commands that were sent since."""

import math

import numpy as np

from vision_sls_controller.estimation.start_set import Bounds, StartSets, overlaps
from vision_sls_core.models.wheeled_base import HEADING, POSE, POSITION, SPEED, VELOCITY
from vision_sls_core.problem.scenario import Scenario
from vision_sls_core.util.arrays import FloatArray

_MEMORY = 5.0
"""Seconds. A robot that is held shows once it has missed twice the bound, which a slow one takes this long to do."""


class DeadReckoning:
    """Boxes that all hold the robot, if the assumptions do: one for each good observation, the newest first.

    They are of the last step that was driven, since that is the one whose observation comes next.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._sets = scenario, StartSets(scenario)
        count = math.ceil(_MEMORY / scenario.dt)
        self._boxes = np.tile(scenario.start, (count, 1)), np.tile(scenario.initial_error, (count, 1))
        self._inputs: list[FloatArray] = []
        self._sets.carried(self._boxes, [np.zeros(scenario.model.input_size)])  # The first call is the slow one.

    def drive(self, chosen: FloatArray) -> None:
        """Note the input of the next step."""
        self._boxes, self._inputs = self._sets.carried(self._boxes, self._inputs), [chosen]

    def box_of(self, observation: FloatArray, ceiling: FloatArray, seconds: float) -> Bounds:
        """The states that an observation leaves, if its error is within the ceiling.

        It was carried for so many seconds. A bound should have room for that, but two frames that are each just
        within one that has none are no reason to stop.
        """
        states, errors = self._boxes
        state, error = self._sets.seen(observation, states[0, VELOCITY], ceiling)
        error[POSITION] += seconds * abs(state[SPEED]) * error[HEADING]
        error[POSE] += seconds * self._scenario.process_rate[POSE]
        error[VELOCITY] = errors[0, VELOCITY]
        return state, error

    def agrees_with(self, box: Bounds) -> bool:
        """Whether the robot can be in that box and in each of these."""
        return bool(overlaps(self._boxes, box).all())

    def add(self, box: Bounds) -> None:
        """Remember a good observation in place of the oldest."""
        self._boxes = np.vstack([box[0], self._boxes[0][:-1]]), np.vstack([box[1], self._boxes[1][:-1]])

    def at_rest(self, overrun: float) -> Bounds:
        """The boxes once the base has braked, if zero was sent so many seconds after the last step's end, or before."""
        base = self._scenario.model.base
        assert base is not None
        states, errors = self._sets.carried(self._boxes, self._inputs)
        velocity = np.maximum(np.abs(states[0, VELOCITY]), np.abs(self._boxes[0][0, VELOCITY]))
        seconds = min(abs(overrun), base.timeout) + base.at_wheel(velocity, velocity) / base.wheel_acceleration
        (speed, turn_rate), errors = velocity, errors + seconds * self._scenario.process_rate
        errors[:, POSITION] += seconds * speed
        errors[:, HEADING] += seconds * turn_rate
        return states, errors
