"""Simulated recordings of the living room through `import`, `train` and `run`. Files stay in out/bench/own_room.

    bench_own_room.py [heads]

With `heads`, it also trains every other head on the longest recording, which takes most of an hour.
"""

import shutil
import sys
from pathlib import Path

from threadpoolctl import threadpool_limits

from frames import try_model, turtlebot_with
from fresh_frames import VARIANTS, fresh_frames
from measuring import OWN_BOUNDS, PERCEPTION, own_bound_cells, perception_cells, table, timed
from vision_sls_bringup.shipped import open_scenario
from vision_sls_core.formats.model_card import load_model_card

FOLDER = Path("out/bench/own_room")
SURVEYS = {
    "perfect_30": ("--minutes", 30, "--perfect"),
    "default_5": ("--minutes", 5),
    "wandering_5": ("--minutes", 5, "--wander", 0.1),
}
LONGEST, SHORT = "perfect_30", "default_5"
OTHER_HEADS = ("scene-points", "pooled", "class-token")
FRAMES, CHANGED_FRAMES, RUNS, NEAR, SEED = 1000, 400, 5, 0.1, 77


def make_model(name: str) -> float:
    """Return the minutes that `train` took."""
    timed("survey", "turtlebot", "-o", FOLDER / f"{name}_bag", *SURVEYS[name])
    timed("import", FOLDER / f"{name}_bag", "-o", FOLDER / f"{name}_frames")
    return timed("train", "turtlebot", FOLDER / f"{name}_frames", "-o", FOLDER / name)[1]


def compare_recordings(fresh: list) -> None:
    row = table(f"On {len(fresh)} fresh frames", "survey", "minutes to train", "prior", *OWN_BOUNDS)
    for name in SURVEYS:
        minutes = make_model(name)
        for near in (NEAR, None):
            row(name, f"{minutes:.1f}", near or "none", *own_bound_cells(try_model(FOLDER / name, fresh, near)))


def compare_changes() -> None:
    row = table(f"{SHORT} after a change, on {CHANGED_FRAMES} frames with a prior", "change", *OWN_BOUNDS)
    for name in VARIANTS:
        frames = fresh_frames(open_scenario("turtlebot"), CHANGED_FRAMES, SEED, name)
        row(name, *own_bound_cells(try_model(FOLDER / SHORT, frames, NEAR)))


def drive() -> None:
    row, scenario = table(f"The shipped drive with {SHORT}", "seed", "result"), turtlebot_with(FOLDER / SHORT)
    for seed in range(RUNS):
        row(seed, timed("run", scenario, "--seed", seed, "--out", FOLDER / f"run_{seed}")[0])


def compare_heads(fresh: list) -> None:
    row = table(f"The other heads on {LONGEST}, where they are valid", "head", "minutes to train", *PERCEPTION)
    for head in OTHER_HEADS:
        minutes = timed("train", "turtlebot", FOLDER / f"{LONGEST}_frames", "-o", FOLDER / head, "--head", head)[1]
        cells = load_model_card(FOLDER / head).sensor.cells
        valid = [(state, frame) for state, frame in fresh if cells.contains(state[None])[0]]
        row(head, f"{minutes:.1f}", *perception_cells(try_model(FOLDER / head, valid)))


if __name__ == "__main__":
    shutil.rmtree(FOLDER, ignore_errors=True)
    FOLDER.mkdir(parents=True)
    with threadpool_limits(1):
        frames = list(fresh_frames(open_scenario("turtlebot"), FRAMES, SEED))
        compare_recordings(frames)
        compare_changes()
        drive()
        if "heads" in sys.argv:
            compare_heads(frames)
