"""A perception model's errors on frames that are rendered for the purpose."""

import time

import numpy as np

from vision_sls_bringup.closed_loop import Rig
from vision_sls_core.arrays import FloatArray
from vision_sls_core.scenario import Scenario
from vision_sls_perception.calibration import observation_errors
from vision_sls_sim.dice import Dice
from vision_sls_sim.scenery.lighting import Lighting


def fresh_errors(scenario: Scenario, states: FloatArray, random: np.random.Generator) -> tuple[FloatArray, list[float]]:
    """Each output's error in each state, and the seconds that each frame took to encode."""
    seen, seconds = [], []
    with Rig(scenario) as rig:
        for state in states:
            frame = rig.world.capture(state, Lighting.draw(random), Dice(random))
            before = time.perf_counter()
            seen.append(rig.encoder.observe(frame))
            seconds.append(time.perf_counter() - before)
    return observation_errors(scenario.model, scenario.sensor.matrix, np.array(seen), states), seconds
