"""A 30-minute recording through `import`, `train` and `run`. Files stay in out/bench/own_room."""

import shutil
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from frames import across_tube, try_frames, turtlebot_with
from measuring import PERCEPTION, perception_cells, table, timed
from vision_sls_bringup.shipped import open_scenario
from vision_sls_planner import solve

if __name__ == "__main__":
    shutil.rmtree(folder := Path("out/bench/own_room"), ignore_errors=True)
    folder.mkdir(parents=True)
    bag, dataset, model = folder / "bag", folder / "dataset", folder / "model"
    name, row = turtlebot_with(model), table("From a recording to a run", "command", "minutes", "result")
    for command in (
        ("survey", name, "-o", bag, "--minutes", 30),
        ("import", bag, "-o", dataset),
        ("train", name, dataset, "-o", model),
        ("run", name, "--out", folder / "run"),
    ):
        result, minutes = timed(*command)
        row(command[0], f"{minutes:.1f}", result)
    with threadpool_limits(1):
        scenario, random = open_scenario(name), np.random.default_rng(3)
        tried = try_frames(scenario, across_tube(solve(scenario).plan, 2000, random), random)
    table("That model on fresh frames from across the plan's tube", *PERCEPTION)(*perception_cells(tried))
