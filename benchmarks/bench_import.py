"""The speed and the memory of `import`, on a 5 GB bag of 250x250 frames. It needs 8 GB of disk for a while."""

import tempfile
import time
from pathlib import Path

import numpy as np

from bag_files import recording, true_pose
from measuring import in_new_process, table
from vision_sls_bringup.shipped import open_scenario
from vision_sls_bringup.simulation.collect import scatter_states
from vision_sls_perception.data.bags.importing import import_bags
from vision_sls_sim.noise import NoiseSampler
from vision_sls_sim.scenery.lighting import Lighting
from vision_sls_sim.worlds.living_room import LivingRoom

FRAMES = 26_600


def imported(bag: Path, dataset: Path) -> tuple[int, float]:
    before = time.perf_counter()
    return len(import_bags([bag], dataset)[0]), time.perf_counter() - before


if __name__ == "__main__":
    with LivingRoom() as room:  # Real pictures, since the time to pack one depends on what it shows.
        states, sampler = scatter_states(open_scenario("turtlebot"), 100, 0), NoiseSampler(np.random.default_rng(0))
        pictures = [room.capture(state, Lighting(), sampler) for state in states]
    with tempfile.TemporaryDirectory() as scratch:
        with recording(bag := Path(scratch) / "bag") as recorder:
            for number in range(FRAMES):
                recorder.pose("/pose", number / 10, true_pose(number / 10))
                recorder.image("/camera/image_raw", number / 10 - 0.03, pictures[number % 100])
        (pairs, seconds), peak = in_new_process(imported, bag, Path(scratch) / "dataset")
        size = sum(file.stat().st_size for file in bag.iterdir())
    table("Import", "bag, GB", "pairs", "frames a second", "peak MB")(
        f"{size / 1e9:.2f}", pairs, f"{pairs / seconds:.0f}", f"{peak:.0f}"
    )
