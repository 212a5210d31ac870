"""Simulated worlds. Each robot that has a perception model has one."""

from collections.abc import Callable

import numpy as np

from vision_sls_core.formats.model_card import load_model_card
from vision_sls_core.models import Car, F1Tenth, Humanoid, Quadrotor, TurtleBot
from vision_sls_core.problem.scenario import Scenario
from vision_sls_core.util.errors import InputError
from vision_sls_sim.worlds.base import World
from vision_sls_sim.worlds.hallway import Hallway
from vision_sls_sim.worlds.living_room import DEFAULT_LENS, LENSES, LivingRoom
from vision_sls_sim.worlds.open_space import Gymnasium, OpenSpace
from vision_sls_sim.worlds.parking_lot import ParkingLot
from vision_sls_sim.worlds.pillar_room import PillarRoom

__all__ = ["World", "create_world", "home_of", "lens_of"]

_HOMES: dict[type, type[World]] = {TurtleBot: LivingRoom, Car: ParkingLot, Quadrotor: PillarRoom, F1Tenth: Hallway}


def home_of(scenario: Scenario) -> type[World]:
    """The world in which the scenario's robot has a camera or a LiDAR."""
    if type(scenario.model) not in _HOMES:
        raise InputError(f"model is {scenario.model_name}, and the simulator has no camera or LiDAR for that robot.")
    return _HOMES[type(scenario.model)]


def lens_of(scenario: Scenario) -> str:
    """The name of the living room's lens that is nearest to the one that the scenario's perception model states.

    A camera does not change to suit a model, so an error in the model's focal length stays an error.
    """
    folder = scenario.sensor.folder
    if folder is None or (camera := load_model_card(folder).encoder.camera) is None:
        return DEFAULT_LENS
    focal_lengths = np.array([lens.section.focal_length for lens in LENSES.values()])
    return list(LENSES)[np.abs(np.log(focal_lengths / camera.focal_length)).sum(axis=1).argmin()]


def create_world(scenario: Scenario) -> World:
    """The robot's own world if the scenario names a perception model, and open space if its observation is inline."""
    if scenario.sensor.fingerprint:
        make: Callable[[], World] = home_of(scenario)
        return LivingRoom(LENSES[lens_of(scenario)]) if make is LivingRoom else make()
    return (Gymnasium if isinstance(scenario.model, Humanoid) else OpenSpace)(scenario.sensor)
