"""A run through ROS: the nodes as processes, which talk over DDS."""

import os
import random
import tempfile
import time
from pathlib import Path

from vision_sls_bringup.deploy import graph
from vision_sls_bringup.processes import ros_environment, running
from vision_sls_core.errors import VisionSlsError
from vision_sls_core.plan import Plan, load_plan
from vision_sls_sim.trace import PLAN_FILE, TRACE_FILE, Trace

# Robots tend to have low domain ids, and above 101 DDS's ports meet the kernel's own.
_DOMAINS = range(60, 102)


def drive_through_ros(name: str, seed: int, fault: str = "") -> tuple[Plan, Trace]:
    """Start the graph, and wait for the simulator to end the run. Returns the plan that the planner published."""
    domain = random.choice([number for number in _DOMAINS if str(number) != os.environ.get("ROS_DOMAIN_ID")])
    with tempfile.TemporaryDirectory() as folder:
        nodes = graph.sim_nodes(name, seed, Path(folder), fault)
        with running(nodes, ros_environment(domain), f"run_{os.getpid()}") as processes:
            while (statuses := [process.poll() for process in processes]) == [None] * len(nodes):
                time.sleep(0.1)
        if not (Path(folder) / TRACE_FILE).is_file():
            node, status = next(pair for pair in zip(nodes, statuses, strict=True) if pair[1] is not None)
            raise VisionSlsError(f"The {node.executable} node ended before the run did, with status {status}.")
        return load_plan(Path(folder) / PLAN_FILE), Trace.load(Path(folder) / TRACE_FILE)
