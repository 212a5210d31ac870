"""One run of the simulated TurtleBot: its clock, its base, its camera, and a record of what really happened."""

import math

import numpy as np

from vision_sls_core.arrays import FloatArray, Image
from vision_sls_core.errors import InputError
from vision_sls_core.models.turtlebot import TurtleBot
from vision_sls_core.scenario import Scenario
from vision_sls_sim.base import Base
from vision_sls_sim.camera import FRAME_PERIOD, Camera
from vision_sls_sim.lighting import Lighting

TICK = 0.005
"""Seconds from one reading of the clock to the next."""

# The camera's crystal is not the controller's, so frames drift across the steps.
_CAMERA_DRIFT = 1.004


def check_scenario(scenario: Scenario) -> None:
    """Refuse a scenario that is not for the simulated robot."""
    if not isinstance(scenario.model, TurtleBot):
        raise InputError(f"model is {scenario.model_name}, but the simulator has only the turtlebot. `plan` takes any.")
    if scenario.start[3:].any():
        raise InputError("start has a speed or a turn rate, but the simulated robot starts at rest.")
    if not math.isclose(scenario.dt / TICK, round(scenario.dt / TICK)):
        raise InputError(f"dt is {scenario.dt:g}, but the simulator's clock needs a multiple of {TICK:g} s.")


class Simulation:
    """The seed draws the true start from the scenario's initial error, the slip, the light and the camera's phase."""

    def __init__(self, scenario: Scenario, camera: Camera, seed: int) -> None:
        check_scenario(scenario)
        if seed < 0:
            raise InputError(f"seed is {seed}, but must not be negative.")
        self.scenario = scenario
        setting, slip, self._grain = (np.random.default_rng([seed, stream]) for stream in range(3))
        error = scenario.initial_error[:3]
        self.base = Base(scenario.start[:3] + setting.uniform(-error, error), slip)
        self.lighting = Lighting.draw(setting)
        self._camera = camera
        self._ticks = 0
        self._next_exposure = setting.uniform(0, FRAME_PERIOD)
        self._exposure: tuple[float, FloatArray] | None = None
        self._states = [self.state]

    @property
    def time(self) -> float:
        """Seconds since the run began."""
        return self._ticks * TICK

    @property
    def state(self) -> FloatArray:
        """The true x, y, heading, speed and turn rate."""
        return np.concatenate([self.base.pose, self.base.velocity])

    @property
    def history(self) -> FloatArray:
        """The true state at every tick so far."""
        return np.array(self._states)

    def tick(self) -> None:
        """Advance the clock by `TICK`."""
        end, reached = self.time + TICK, self.time
        if self._next_exposure <= end:
            self.base.advance(self._next_exposure - reached)
            reached, self._exposure = self._next_exposure, (self._next_exposure, self.base.pose.copy())
            self._next_exposure += FRAME_PERIOD * _CAMERA_DRIFT
        self.base.advance(end - reached)
        self._ticks += 1
        self._states.append(self.state)

    def take_frame(self) -> tuple[float, Image] | None:
        """The newest frame and its stamp, unless it was taken before. A frame that nobody takes is not rendered."""
        if self._exposure is None:
            return None
        (stamp, pose), self._exposure = self._exposure, None
        return stamp, self._camera.capture(pose, self.lighting, self._grain)
