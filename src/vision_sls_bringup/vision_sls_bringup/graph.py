"""The ROS graphs, as plain data. The launch files and `run --ros` start exactly these."""

import dataclasses
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from vision_sls_bringup.recording import CAMERA
from vision_sls_bringup.shipped import MODELS, open_scenario, scenario_path
from vision_sls_controller.admission import check_base
from vision_sls_core.errors import InputError, reading
from vision_sls_core.handover import check_takes_goals
from vision_sls_core.scenario import Scenario
from vision_sls_sim.dice import Dice
from vision_sls_sim.faults import Fault
from vision_sls_sim.plants import create_plant
from vision_sls_sim.worlds import home_of
from vision_sls_sim.worlds.living_room import LivingRoom

PARAMETER_FILE = Path(__file__).parent / "config" / "sim.yaml"
RVIZ_FILE = PARAMETER_FILE.with_name("turtlebot4.rviz")

OUTWARD_SETTINGS = (
    "ROS_DISCOVERY_SERVER",
    "ROS_SUPER_CLIENT",
    "ROS_STATIC_PEERS",
    "FASTRTPS_DEFAULT_PROFILES_FILE",
    "FASTDDS_DEFAULT_PROFILES_FILE",
    "CYCLONEDDS_URI",
)
"""Variables that point DDS at other computers. A TurtleBot's set-up leaves several of them in the shell."""


@dataclass(frozen=True)
class NodeSpec:
    """An executable, and its parameters, and a file with more of them."""

    package: str
    executable: str
    parameters: dict[str, str | int | float]
    parameter_file: Path | None = None


def simulated_scenario(name: str) -> Scenario:
    """A scenario that the simulator can run."""
    scenario = open_scenario(name)
    with reading(name):
        create_plant(scenario, Dice(np.random.default_rng(0)))
        if scenario.sensor.fingerprint and scenario.sensor.folder is None:
            raise InputError("observation has a fingerprint. Name that perception model, or take the fingerprint out.")
        if scenario.sensor.fingerprint:
            home_of(scenario)
    return scenario


def sim_nodes(name: str, seed: int, record: Path | None = None, fault: str = "") -> list[NodeSpec]:
    """The nodes. The simulator comes first: the run is over when it exits. An analytic sensor needs no perception."""
    scenario = simulated_scenario(name)
    if fault:
        Fault.parse(fault, scenario)
    files: dict[str, str | int | float] = {
        "scenario": str(scenario_path(name).absolute()),
        "model_library": str(MODELS),
    }
    nodes = [
        NodeSpec("vision_sls_sim", "simulator", files | {"seed": seed, "record": str(record or ""), "fault": fault}),
        NodeSpec("vision_sls_planner", "planner", files),
        NodeSpec("vision_sls_controller", "controller", files),
    ]
    if model := scenario.sensor.folder:
        nodes.append(
            NodeSpec("vision_sls_perception", "perception", {"model": str(model), "topic": home_of(scenario).topic})
        )
    return [dataclasses.replace(node, parameter_file=PARAMETER_FILE) for node in nodes]


def robot_scenario(name: str, model: str = "") -> tuple[Scenario, Path]:
    """A scenario that a real robot can take goals in, and the folder of its perception model."""
    scenario = open_scenario(name, model=model)
    with reading(name):
        check_takes_goals(scenario)
        check_base(scenario, "certified")
        if scenario.sensor.folder is None:
            raise InputError("observation is inline, and a robot needs a perception model. Name its folder.")
    return scenario, scenario.sensor.folder


def turtlebot4_nodes(name: str, model: str = "", camera: str = CAMERA, twist: str = "auto") -> list[NodeSpec]:
    """The nodes that drive a real robot. Raises what they would on their scenario, so that it is said once."""
    folder = robot_scenario(name, model)[1]
    files: dict[str, str | int | float] = {"scenario": str(scenario_path(name).absolute()), "model": str(folder)}
    return [
        NodeSpec("vision_sls_perception", "perception", {"model": str(folder), "topic": camera}),
        NodeSpec("vision_sls_planner", "planner", files),
        NodeSpec("vision_sls_controller", "controller", files | {"twist": twist}),
    ]


def simulated_turtlebot4(name: str, **quirks: str | int | float) -> NodeSpec:
    """A stand-in for the robot itself, at the scenario's start."""
    x, y, heading = open_scenario(name, needs_model=False).start[:3].tolist()
    if not LivingRoom.is_free(np.array([[x, y]]))[0]:
        raise InputError(f"{name}: start is not on the free floor of the simulated room.")
    return NodeSpec("vision_sls_sim", "turtlebot4", {"x": x, "y": y, "heading": heading} | quirks)


def isolation(domain_id: int, distribution: str) -> dict[str, str]:
    """Variables that keep a simulation on loopback, in a domain of its own, so that it cannot drive a real robot."""
    humble = {"ROS_LOCALHOST_ONLY": "1"} if distribution == "humble" else {}
    return {"ROS_DOMAIN_ID": str(domain_id), "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST", **humble}


def isolated(variables: dict[str, str], domain_id: int) -> dict[str, str]:
    """An environment with that isolation, and with nothing that points outwards."""
    kept = {name: value for name, value in variables.items() if name not in OUTWARD_SETTINGS}
    return kept | isolation(domain_id, kept.get("ROS_DISTRO", ""))
