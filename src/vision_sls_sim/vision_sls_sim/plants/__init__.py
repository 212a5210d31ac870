"""Simulated robots. They are written apart from the planner's models, so that a run can show a model to be wrong."""

from collections.abc import Callable

from vision_sls_core.models import Car, F1Tenth, Humanoid, Quadrotor, SingleIntegrator, TurtleBot
from vision_sls_core.problem.scenario import Scenario
from vision_sls_core.util.errors import InputError
from vision_sls_sim.noise import NoiseSampler
from vision_sls_sim.plants.base import Plant
from vision_sls_sim.plants.continuous import Bicycle, ModelPlant, Multirotor, Puck, Unicycle
from vision_sls_sim.plants.create3 import Create3
from vision_sls_sim.plants.flying_body import FlyingBody

__all__ = ["Plant", "create_plant"]

_PLANTS: dict[type, Callable[[Scenario, NoiseSampler], Plant]] = {
    SingleIntegrator: Puck,
    Car: Unicycle,
    F1Tenth: Bicycle,
    Quadrotor: Multirotor,
    Humanoid: FlyingBody,
    TurtleBot: Create3.for_scenario,
}


def create_plant(scenario: Scenario, sampler: NoiseSampler) -> Plant:
    """The scenario's robot, at a true start that the sampler draws from the initial error."""
    make = _PLANTS.get(type(scenario.model), ModelPlant)
    if make is ModelPlant and scenario.model.commanded:
        raise InputError("model has commanded states, and the simulator has no base to send them to. `plan` takes it.")
    return make(scenario, sampler)
