"""Simulated worlds. Each robot that has a perception model has one."""

from collections.abc import Callable

from vision_sls_core.models import Car, F1Tenth, Humanoid, Quadrotor, TurtleBot
from vision_sls_core.problem.scenario import Scenario
from vision_sls_core.util.errors import InputError
from vision_sls_sim.worlds.base import World
from vision_sls_sim.worlds.hallway import Hallway
from vision_sls_sim.worlds.living_room import LivingRoom
from vision_sls_sim.worlds.open_space import Gymnasium, OpenSpace
from vision_sls_sim.worlds.parking_lot import ParkingLot
from vision_sls_sim.worlds.pillar_room import PillarRoom

__all__ = ["World", "create_world", "home_of"]

_HOMES: dict[type, type[World]] = {TurtleBot: LivingRoom, Car: ParkingLot, Quadrotor: PillarRoom, F1Tenth: Hallway}


def home_of(scenario: Scenario) -> type[World]:
    """The world in which the scenario's robot has a camera or a LiDAR."""
    if type(scenario.model) not in _HOMES:
        raise InputError(f"model is {scenario.model_name}, and the simulator has no camera or LiDAR for that robot.")
    return _HOMES[type(scenario.model)]


def create_world(scenario: Scenario) -> World:
    """The robot's own world if the scenario names a perception model, and open space if its observation is inline."""
    if scenario.sensor.fingerprint:
        make: Callable[[], World] = home_of(scenario)
        return make()
    return (Gymnasium if isinstance(scenario.model, Humanoid) else OpenSpace)(scenario.sensor)
