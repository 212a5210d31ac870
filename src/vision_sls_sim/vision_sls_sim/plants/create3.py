"""The Create 3 under a TurtleBot 4, from its published figures. It shares nothing with the planner's model."""

import math

import numpy as np

from vision_sls_core.models.wheeled_base import HEADING, POSE, VELOCITY
from vision_sls_core.problem.scenario import Scenario
from vision_sls_core.util.arrays import FloatArray
from vision_sls_core.util.errors import InputError
from vision_sls_sim.noise import NoiseSampler

RADIUS = 0.175
WHEEL_SPACING = 0.233
WHEEL_SPEED = 0.306
WHEEL_ACCELERATION = 0.9
TURN_RATE = 1.9
COMMAND_TIMEOUT = 0.5
MOST_REVERSED = 0.15

SLIP = np.array([0.008, 0.008, 0.008])
"""The most that the floor adds to the rates of x, y and heading, in m/s and rad/s."""
_SLIP_SECONDS = 0.7
_MAX_SLICE = 0.005


class Create3:
    """Two wheels that ramp towards the last velocity command. `sampler` draws the slip; None is a perfect floor.

    With `are_wheels_off` it takes no commands, as after its e-stop. While it `is_held`, its wheels spin in place.
    """

    tick = _MAX_SLICE
    braking_seconds = 1.0

    def __init__(self, pose: FloatArray, sampler: NoiseSampler | None) -> None:
        self.pose = np.array(pose, float)
        self.odometry = np.zeros(3)
        self.are_wheels_off = self.is_held = False
        self._sampler = sampler
        self._wheels, self._targets = np.zeros(2), np.zeros(2)
        self._command_age, self._reversed = math.inf, 0.0
        self._slip: FloatArray = np.zeros(3)
        self._slip_left = 0.0

    @classmethod
    def for_scenario(cls, scenario: Scenario, sampler: NoiseSampler) -> "Create3":
        """At rest, within the scenario's initial error of its start."""
        if scenario.start[VELOCITY].any():
            raise InputError("start has a speed or a turn rate, but the simulated robot starts at rest.")
        if not math.isclose(scenario.dt / cls.tick / 2, round(scenario.dt / cls.tick / 2)):
            raise InputError(f"dt is {scenario.dt:g}, but the simulated base needs a multiple of {2 * cls.tick:g} s.")
        return cls(scenario.start[POSE] + sampler.within(scenario.initial_error[POSE]), sampler)

    @property
    def state(self) -> FloatArray:
        """The true x, y, heading, speed and turn rate."""
        return np.concatenate([self.pose, self.velocity * (not self.is_held)])

    @property
    def velocity(self) -> FloatArray:
        """Speed and turn rate, as the wheels have them."""
        return _velocity(self._wheels)

    def command(self, values: FloatArray) -> None:
        """Take a speed and a turn rate. One that asks too much of a wheel is slowed, on the same arc."""
        speed, turn_rate = values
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
        is_driven = self._command_age < COMMAND_TIMEOUT - 1e-9 and not self.are_wheels_off
        targets = self._targets if is_driven else np.zeros(2)
        self._command_age += h
        if self._reversed > MOST_REVERSED and targets.sum() < 0:  # It has no cliff sensors behind it.
            targets = np.zeros(2)
        change = np.clip(targets - self._wheels, -WHEEL_ACCELERATION * h, WHEEL_ACCELERATION * h)
        ramp_share = np.abs(change) / (WHEEL_ACCELERATION * h)
        speed, turn_rate = _velocity(self._wheels + change * (1 - ramp_share / 2))
        self._wheels, self._reversed = self._wheels + change, max(self._reversed - speed * h, 0.0)
        for pose in [self.odometry] if self.is_held else [self.pose, self.odometry]:
            chord, direction = speed * h * np.sinc(turn_rate * h / (2 * np.pi)), pose[HEADING] + turn_rate * h / 2
            pose += (chord * math.cos(direction), chord * math.sin(direction), turn_rate * h)

        # Slip lasts a while, as a patch of floor does. Wheels that stand still do not slip.
        if self._sampler is not None and (speed or turn_rate) and not self.is_held:
            if self._slip_left <= 0:
                self._slip, self._slip_left = (
                    self._sampler.within(SLIP),
                    self._sampler.random.exponential(_SLIP_SECONDS),
                )
            self._slip_left -= h
            self.pose += h * self._slip


def _velocity(wheels: FloatArray) -> FloatArray:
    left, right = wheels
    return np.array([(left + right) / 2, (right - left) / WHEEL_SPACING])
