"""The Create 3 under a TurtleBot 4, from its published figures. It shares nothing with the planner's model."""

import cmath
import contextlib
import math
from collections import deque

import numpy as np

from vision_sls_core.models.wheeled_base import HEADING, POSE, VELOCITY
from vision_sls_core.problem.scenario import Scenario
from vision_sls_core.problem.slip import Slip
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
LATENCY = 0.025
"""The most seconds that it needs to take up a command."""

SLIP = np.array([0.008, 0.008, 0.008])
"""The most that the floor adds to the rates of x, y and heading, in m/s and rad/s, unless it is given a `slip`."""
_SLIP_SECONDS, _FLOOR_SECONDS = 0.7, 8.0
"""The mean time of driving for which a draw of the one lasts, and of the other."""
_MAX_SLICE = 0.005


class Create3:
    """Two wheels that ramp towards the last velocity command. `sampler` draws the slip; None is a perfect floor.

    With `slip`, that is in the robot's own frame, and follows the wheels. Each command takes effect `delay` late.
    With `are_wheels_off` it takes no commands, as after its e-stop. While it `is_held`, its wheels spin in place.
    """

    tick = _MAX_SLICE
    braking_seconds = 1.0

    def __init__(
        self, pose: FloatArray, sampler: NoiseSampler | None, slip: Slip | None = None, delay: float = 0.0
    ) -> None:
        self.pose = np.array(pose, float)
        self.odometry = np.zeros(3)
        self.are_wheels_off = self.is_held = False
        self._sampler, self._floor, self.delay = sampler, slip, delay
        self._time, self._on_their_way = 0.0, deque[tuple[float, FloatArray]]()
        self._wheels = np.zeros(2)
        self._targets: FloatArray = np.zeros(2)
        self._command_age, self._reversed = math.inf, 0.0
        self._slip: FloatArray = np.zeros(3)
        self._slip_left = 0.0

    @classmethod
    def for_scenario(cls, scenario: Scenario, sampler: NoiseSampler) -> "Create3":
        """At rest, within the scenario's initial error of its start.

        With slip it is also slow to take up commands. At the corners they are as late as the scenario allows, on top.
        """
        if scenario.start[VELOCITY].any():
            raise InputError("start has a speed or a turn rate, but the simulated robot starts at rest.")
        if not math.isclose(scenario.dt / cls.tick / 2, round(scenario.dt / cls.tick / 2)):
            raise InputError(f"dt is {scenario.dt:g}, but the simulated base needs a multiple of {2 * cls.tick:g} s.")
        pose = scenario.start[POSE] + sampler.within(scenario.initial_error[POSE])
        if scenario.slip is None:
            return cls(pose, sampler)
        delay = LATENCY + scenario.timing.command_delay if sampler.corners else sampler.random.uniform(0, LATENCY)
        return cls(pose, sampler, scenario.slip, delay)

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
        self._on_their_way.append((self._time + self.delay, wheels / max(1.0, np.abs(wheels).max() / WHEEL_SPEED)))

    def advance(self, seconds: float) -> None:
        """Let time pass."""
        slices = math.ceil(seconds / _MAX_SLICE - 1e-9)
        for _ in range(slices):
            self._advance(seconds / slices)

    def _advance(self, h: float) -> None:
        while self._on_their_way and self._on_their_way[0][0] < self._time + h - 1e-9:  # Never later than its delay.
            self._targets, self._command_age = self._on_their_way.popleft()[1], 0.0
        self._time += h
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
                sizes, lasting = (SLIP, _SLIP_SECONDS) if self._floor is None else (np.ones(3), _FLOOR_SECONDS)
                self._slip, self._slip_left = self._sampler.within(sizes), self._sampler.random.exponential(lasting)
            self._slip_left -= h
            self.pose += h * self._slip_rates(speed, turn_rate, h)

    def _slip_rates(self, speed: float, turn_rate: float, h: float) -> FloatArray:
        """In the map's frame, over the slice that has just been driven."""
        if (floor := self._floor) is None:
            return self._slip
        along, across, turn = self._slip * (
            np.multiply(floor.per_metre, abs(speed)) + np.multiply(floor.per_radian, abs(turn_rate))
        )
        sideways = complex(along, across) * cmath.exp(1j * (self.pose[HEADING] - turn_rate * h / 2))
        return np.array([sideways.real, sideways.imag, turn])


def format_slip(slip: Slip) -> str:
    """As a node's parameter: the three terms for a metre, and then those for a radian."""
    return ",".join(map(str, slip.per_metre + slip.per_radian))


def parse_slip(text: str) -> Slip | None:
    """The reverse. An empty text is None."""
    if not text:
        return None
    with contextlib.suppress(ValueError):
        terms = tuple(map(float, text.split(",")))
        if len(terms) == 6 and all(0 <= term <= 1 for term in terms):
            return Slip(terms[:3], terms[3:])
    raise InputError(f"slip is {text[:80]!r}, but must be six numbers from 0 to 1, with commas between them.")


def _velocity(wheels: FloatArray) -> FloatArray:
    left, right = wheels
    return np.array([(left + right) / 2, (right - left) / WHEEL_SPACING])
