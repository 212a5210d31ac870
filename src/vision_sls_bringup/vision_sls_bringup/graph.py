"""The simulated ROS graph, as plain data. The launch file and `run --ros` both start exactly this."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from vision_sls_bringup.shipped import MODELS, open_scenario, scenario_path
from vision_sls_core.errors import InputError, reading
from vision_sls_core.scenario import Scenario
from vision_sls_sim.dice import Dice
from vision_sls_sim.faults import Fault
from vision_sls_sim.plants import create_plant
from vision_sls_sim.worlds import home_of

PARAMETER_FILE = Path(__file__).parent / "config" / "sim.yaml"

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
    """An executable, and its parameters beyond those of `PARAMETER_FILE`."""

    package: str
    executable: str
    parameters: dict[str, str | int]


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
    files: dict[str, str | int] = {"scenario": str(scenario_path(name).absolute()), "model_library": str(MODELS)}
    nodes = [
        NodeSpec("vision_sls_sim", "simulator", files | {"seed": seed, "record": str(record or ""), "fault": fault}),
        NodeSpec("vision_sls_planner", "planner", files),
        NodeSpec("vision_sls_controller", "controller", {}),
    ]
    if model := scenario.sensor.folder:
        nodes.append(
            NodeSpec("vision_sls_perception", "perception", {"model": str(model), "topic": home_of(scenario).topic})
        )
    return nodes


def isolation(domain_id: int, distribution: str) -> dict[str, str]:
    """Variables that keep a simulation on loopback, in a domain of its own, so that it cannot drive a real robot."""
    humble = {"ROS_LOCALHOST_ONLY": "1"} if distribution == "humble" else {}
    return {"ROS_DOMAIN_ID": str(domain_id), "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST", **humble}


def isolated(variables: dict[str, str], domain_id: int) -> dict[str, str]:
    """An environment with that isolation, and with nothing that points outwards."""
    kept = {name: value for name, value in variables.items() if name not in OUTWARD_SETTINGS}
    return kept | isolation(domain_id, kept.get("ROS_DISTRO", ""))
