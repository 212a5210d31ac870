"""One run: its clock, its plant, its sensor, and a record of what really happened."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vision_sls_core.arrays import FloatArray
from vision_sls_core.errors import InputError
from vision_sls_core.scenario import Scenario
from vision_sls_sim.dice import Dice
from vision_sls_sim.faults import Fault, pushed
from vision_sls_sim.plants import create_plant
from vision_sls_sim.plants.create3 import Create3
from vision_sls_sim.scenery.lighting import Lighting
from vision_sls_sim.worlds import World

# A free-running camera's crystal is not the controller's, so its frames drift across the steps.
_FREE_PERIOD = 1.004 / 30


@dataclass(frozen=True, eq=False)
class Frame:
    """What the sensor gave, when, and the true state then."""

    stamp: float
    data: NDArray[Any]
    state: FloatArray


class Simulation:
    """The seed draws the true start, the noise, the light and the sensor's phase.

    With `corners`, bounded noise is drawn from the extreme points of its set. The sensor runs free at 30 Hz, unless
    the scenario's `timing.frame_gap` is zero: then it is triggered at the steps.
    """

    def __init__(
        self,
        scenario: Scenario,
        world: World,
        seed: int | Sequence[int],
        corners: bool = False,
        fault: Fault | None = None,
    ) -> None:
        if np.min(seed) < 0:
            raise InputError(f"seed is {seed}, but must not be negative.")
        setting, for_plant, for_sensor = map(np.random.default_rng, np.random.SeedSequence(seed).spawn(3))
        self.scenario, self.world = scenario, world
        self.plant = create_plant(scenario, Dice(for_plant, scenario.noise_is_box, corners))
        self.lighting = Lighting.draw(setting)
        self.is_triggered = scenario.timing.frame_gap == 0
        self.ticks_per_step = round(scenario.dt / self.plant.tick)
        self._dice = Dice(for_sensor, scenario.noise_is_box, corners)
        self._next_exposure = np.inf if self.is_triggered else setting.uniform(0, _FREE_PERIOD)
        self._exposure: tuple[float, FloatArray] | None = None
        self._states = [self.plant.state]
        self._fault, self._fault_at = fault, math.inf
        self._on_their_way: deque[tuple[float, float, FloatArray]] = deque()
        self._frozen: NDArray[Any] | None = None

    @property
    def time(self) -> float:
        """Seconds since the run began."""
        return (len(self._states) - 1) * self.plant.tick

    @property
    def history(self) -> FloatArray:
        """The true state at every tick so far."""
        return np.array(self._states)

    def command(self, values: FloatArray) -> None:
        """Send the robot a command. A fault's time counts from the first."""
        if self._fault is not None:
            self._fault_at = min(self._fault_at, self.time + self._fault.seconds)
        self.plant.command(values)

    def tick(self) -> None:
        """Advance the clock by the plant's tick."""
        self.plant.advance(self.plant.tick)
        before, after = self._states[-1], self.plant.state
        self._states.append(after)
        while self._next_exposure <= self.time:
            share = (self.time - self._next_exposure) / self.plant.tick
            self._expose(self._next_exposure, after + share * (before - after))
            self._next_exposure += _FREE_PERIOD
        if self.is_triggered and (len(self._states) - 1) % self.ticks_per_step == 0:
            self._expose(self.time, after)
        while self._on_their_way and self._on_their_way[0][0] <= self.time:
            self._exposure = self._on_their_way.popleft()[1:]
        if self._fault is not None and self._fault.kind == "push" and self.time >= self._fault_at:
            assert isinstance(self.plant, Create3)
            if (place := pushed(self.plant.pose, self.scenario, self.world)) is not None:
                self.plant.pose[:2], self._fault = place, None
                self._states[-1] = self.plant.state

    def take_frame(self) -> Frame | None:
        """The newest frame, unless it was taken before. A frame that nobody takes is not rendered."""
        if self._exposure is None:
            return None
        (stamp, state), self._exposure = self._exposure, None
        fault = self._fault if stamp >= self._fault_at else None
        data = self.world.capture(state, fault.light(self.lighting) if fault else self.lighting, self._dice)
        if fault is not None and fault.kind == "freeze":
            data = self._frozen = data if self._frozen is None else self._frozen
        return Frame(stamp, data, state)

    def _expose(self, stamp: float, state: FloatArray) -> None:
        lateness = self._fault.lateness(stamp - self._fault_at, self.scenario.dt) if self._fault else 0.0
        if lateness < math.inf:
            self._on_their_way.append((stamp + lateness, stamp, state))
