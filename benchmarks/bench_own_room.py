"""A 30-minute recording through `import`, `train` and `run`, and each head on it. Files stay in out/bench/own_room."""

import shutil
from pathlib import Path

import numpy as np
import yaml
from threadpoolctl import threadpool_limits

from frames import across_tube, try_frames, turtlebot_with
from measuring import PERCEPTION, perception_cells, table, timed
from vision_sls_bringup.shipped import open_scenario, scenario_path
from vision_sls_bringup.simulation.collect import scatter_states
from vision_sls_core.plans.plan import load_plan

FOLDER = Path("out/bench/own_room")
HEADS = ("scene-points", "pooled", "class-token")


def make_models() -> None:
    bag, dataset = FOLDER / "bag", FOLDER / "dataset"
    row = table("From a recording to models", "command", "minutes", "result")
    for command in (
        ("survey", "turtlebot", "-o", bag, "--minutes", 30, "--perfect"),
        ("import", bag, "-o", dataset),
        *(("train", "turtlebot", dataset, "-o", FOLDER / head, "--head", head) for head in HEADS),
    ):
        result, minutes = timed(*command)
        row(command[0], f"{minutes:.1f}", result)


def drive() -> None:
    """Over open floor, since half an hour's bound is too wide for the shipped drive."""
    limits = yaml.safe_load(scenario_path("turtlebot").read_text())["limits"]
    limits["terminal"] = {"lower": [-0.95, -0.15, -0.6, -0.05, -0.2], "upper": [0.35, 1.15, 0.6, 0.05, 0.2]}
    ends = {"horizon": 50, "start": [-1.8, 0.5, 0, 0, 0], "goal": [-0.3, 0.5, 0, 0, 0]}
    name, random = turtlebot_with(FOLDER / HEADS[0], limits=limits, **ends), np.random.default_rng(3)
    print(timed("run", name, "--out", FOLDER / "run")[0])
    tried = try_frames(open_scenario(name), across_tube(load_plan(FOLDER / "run/plan.npz"), 1000, random), random)
    table("On fresh frames from across the plan's tube", *PERCEPTION)(*perception_cells(tried))


def compare(heads: tuple[str, ...]) -> None:
    row = table("Heads on fresh frames from where they are valid", "head", *PERCEPTION)
    for head in heads:
        scenario = open_scenario(turtlebot_with(FOLDER / head))
        states = scatter_states(scenario, 3000, 77)
        states = states[scenario.sensor.cells.contains(states)][:1000]
        row(head, *perception_cells(try_frames(scenario, states, np.random.default_rng(77))))


if __name__ == "__main__":
    shutil.rmtree(FOLDER, ignore_errors=True)
    FOLDER.mkdir(parents=True)
    make_models()
    with threadpool_limits(1):
        drive()
        compare(HEADS)
