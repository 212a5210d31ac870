"""The simulated ROS graph, as plain data. The launch file and `run --ros` both start exactly this."""

from dataclasses import dataclass
from pathlib import Path

from vision_sls_bringup.shipped import MODELS, open_scenario, scenario_path
from vision_sls_core.errors import InputError, reading
from vision_sls_core.scenario import Scenario
from vision_sls_sim.simulation import check_scenario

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


def simulated_scenario(name: str) -> tuple[Scenario, Path]:
    """A scenario that the simulator can run, and the folder of its perception model."""
    scenario = open_scenario(name)
    with reading(name):
        check_scenario(scenario)
        if scenario.sensor.folder is None:
            raise InputError("observation must name a perception model, for the robot to drive from its camera.")
    return scenario, scenario.sensor.folder


def sim_nodes(name: str, seed: int, record: Path | None = None) -> list[NodeSpec]:
    """The four nodes. The simulator comes first: the run is over when it exits."""
    _, model = simulated_scenario(name)
    scenario: dict[str, str | int] = {"scenario": str(scenario_path(name).absolute()), "model_library": str(MODELS)}
    return [
        NodeSpec("vision_sls_sim", "simulator", scenario | {"seed": seed, "record": str(record or "")}),
        NodeSpec("vision_sls_perception", "perception", {"model": str(model)}),
        NodeSpec("vision_sls_planner", "planner", scenario),
        NodeSpec("vision_sls_controller", "controller", {}),
    ]


def isolation(domain_id: int, distribution: str) -> dict[str, str]:
    """Variables that keep a simulation on loopback, in a domain of its own, so that it cannot drive a real robot."""
    humble = {"ROS_LOCALHOST_ONLY": "1"} if distribution == "humble" else {}
    return {"ROS_DOMAIN_ID": str(domain_id), "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST", **humble}
