"""Faults on demand: what goes wrong in a simulated run, and when."""

import dataclasses
import math
from dataclasses import dataclass

import numpy as np

from vision_sls_core.arrays import FloatArray
from vision_sls_core.errors import InputError
from vision_sls_core.scenario import Scenario
from vision_sls_sim.scenery.lighting import Lighting
from vision_sls_sim.worlds import World, home_of
from vision_sls_sim.worlds.rendered import RenderedWorld

KINDS = ("drop", "blackout", "freeze", "delay", "lights", "push")
_DROPPED_STEPS, _DELAY, _LIGHT, _PUSH = 3, 1.0, 0.2, 0.5
_FREE = 0.2
"""Metres round the place that a robot is pushed to. It drives on until its frames show the push, and then brakes."""


@dataclass(frozen=True)
class Fault:
    """One of `KINDS`, from so many seconds after the robot's first command."""

    kind: str
    seconds: float

    @classmethod
    def parse(cls, text: str, scenario: Scenario) -> "Fault":
        """From KIND@SECONDS. Raises `InputError` unless it can happen in this scenario's run."""
        kind, _, time = (part.strip() for part in text.lower().partition("@"))
        if kind not in KINDS:
            raise InputError(f"fault is {text!r}, but must be KIND@SECONDS, with one of {', '.join(KINDS)}.")
        try:
            seconds = float(time.removesuffix("s"))
        except ValueError:
            seconds = math.nan
        if not (end := scenario.horizon * scenario.dt) > seconds >= 0:
            raise InputError(
                f"fault is {text!r}, but needs a time from 0 to under {end:g} s, as in {kind}@{end / 2:g}."
            )
        if kind == "push" and scenario.model.base is None:
            raise InputError(f"fault is push, but {scenario.model_name} is not a wheeled base.")
        if kind == "lights" and not (scenario.sensor.folder and issubclass(home_of(scenario), RenderedWorld)):
            raise InputError("fault is lights, but this scenario has no camera.")
        return cls(kind, seconds)

    def lateness(self, since: float, dt: float) -> float:
        """The seconds that a frame takes to arrive, if it is taken so long after the fault began."""
        if since < 0:
            return 0.0
        is_lost = self.kind == "blackout" or (self.kind == "drop" and since < _DROPPED_STEPS * dt)
        return math.inf if is_lost else _DELAY * (self.kind == "delay")

    def light(self, lighting: Lighting) -> Lighting:
        """The light once the fault has begun."""
        share = _LIGHT if self.kind == "lights" else 1.0
        return dataclasses.replace(lighting, ambient=share * lighting.ambient, diffuse=share * lighting.diffuse)


def pushed(pose: FloatArray, scenario: Scenario, world: World) -> FloatArray | None:
    """The position to the robot's left or right that is more free, or None while neither is."""
    places = pose[:2] + _PUSH * np.outer([1, -1], [-math.sin(pose[2]), math.cos(pose[2])])
    limits = scenario.state_limits
    room = np.c_[
        places - limits.lower[:2],
        limits.upper[:2] - places,
        scenario.obstacles.separate(places)[1] - scenario.robot_radius,
        world.clearances(places),
    ].min(axis=1)
    return places[room.argmax()] if room.max() >= _FREE else None
