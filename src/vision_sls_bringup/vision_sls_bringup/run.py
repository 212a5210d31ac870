"""`vision-sls run`: plan, drive, judge, and write the results."""

import dataclasses
from pathlib import Path
from typing import Any

from vision_sls_bringup import pictures
from vision_sls_bringup.closed_loop import Rig
from vision_sls_bringup.ros_run import drive_through_ros
from vision_sls_bringup.suitable import simulated_scenario
from vision_sls_controller.safety.admission import admit
from vision_sls_core.files import check_writable, write_json
from vision_sls_core.progress import Progress, silent
from vision_sls_planner.solver import solve
from vision_sls_sim.faults import Fault
from vision_sls_sim.judge import judge
from vision_sls_sim.simulation import Simulation


def run(
    name: str, seed: int, folder: Path, *, through_ros: bool, fault: str = "", progress: Progress = silent
) -> dict[str, Any]:
    """Write `summary.json`, `plan.npz`, `run.png` and `run.gif` into the folder, and return the summary."""
    scenario = simulated_scenario(name)
    parsed = Fault.parse(fault, scenario) if fault else None
    check_writable(folder / "summary.json")
    # The nodes load the model and plan again. Doing both here first makes a fault one message, before any node starts.
    with Rig(scenario) as rig:
        plan = solve(scenario).plan
        if through_ros:
            admit(plan, "linearised")
            plan, trace = drive_through_ros(name, seed, fault)
        else:
            trace = rig.drive(plan, seed, progress=progress, fault=parsed).trace
        verdict = judge(plan, trace, rig.world)
        summary = dataclasses.asdict(verdict) | {
            "guarantee": plan.guarantee,
            "seed": seed,
            "ros": through_ros,
            "fault": fault or None,
        }
        plan.save(folder / "plan.npz")
        write_json(folder / "summary.json", summary)
        pictures.save_picture(folder / "run.png", plan, trace, rig.world, verdict.outcome)
        pictures.save_film(
            folder / "run.gif", plan, trace, rig.world, Simulation(scenario, rig.world, seed).lighting, progress
        )
    return summary
