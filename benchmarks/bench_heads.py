"""Each head for an onboard camera, trained on the same 6,000 frames of the whole room."""

import sys
import tempfile
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from frames import try_frames, turtlebot_with
from measuring import PERCEPTION, perception_cells, table, timed
from vision_sls_bringup.collect import scatter_states
from vision_sls_bringup.shipped import open_scenario

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, threadpool_limits(1):
        dataset = Path(scratch) / "dataset"
        timed("collect", "turtlebot", "-o", dataset, "--frames", 6000, "--everywhere")
        row = table("Heads on the same 6,000 frames", "head", "minutes to train", *PERCEPTION)
        for head in sys.argv[1:] or ["scene-points", "pooled", "class-token"]:
            minutes = timed("train", "turtlebot", dataset, "-o", Path(scratch) / head, "--head", head)[1]
            scenario = open_scenario(turtlebot_with(Path(scratch) / head))
            states = scatter_states(scenario, 1000, 77, everywhere=True)
            row(head, f"{minutes:.1f}", *perception_cells(try_frames(scenario, states, np.random.default_rng(77))))
