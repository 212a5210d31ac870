"""A recording from anywhere through `import` and `train`, and its model on frames whose true poses are known.

    bench_recording.py BAG FRAMES.npz     The file has `poses`, and `jpegs`, one after another, with their `ends`.
    bench_recording.py BAG                How the time and the memory of `train` grow with the frames.

Files stay in out/bench/recording.
"""

import dataclasses
import shutil
import sys
import time
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from frames import try_model
from measuring import OWN_BOUNDS, in_new_process, own_bound_cells, pictures_in, table, timed
from vision_sls_bringup.shipped import open_scenario
from vision_sls_perception.data.dataset import Dataset, load_dataset, write_frame, write_index
from vision_sls_perception.pipelines.landmarks import train_landmarks
from vision_sls_perception.training.recipe import Recipe

FOLDER = Path("out/bench/recording")
NEAR = 0.1
SHARES = (0.1, 0.3, 1.0, 3.0)
LOOKS = (lambda frame: frame, lambda frame: ~frame, lambda frame: np.abs(2 * frame.astype(int) - 255).astype(np.uint8))
"""A larger building is made of copies side by side: as it is, as a negative, and solarised, so that they differ."""
COPIES_APART = 30.0
SMALL_SHARE, SMALL_COVERAGE = 0.2, 0.9
"""So few frames cannot calibrate a coverage of 99%."""


def train(frames: Path, model: Path, coverage: float) -> tuple[float, float]:
    """Return the minutes that passed, and those of processor time."""
    dataset, clocks = load_dataset(frames), (time.perf_counter, time.process_time)
    before = [clock() for clock in clocks]
    train_landmarks(open_scenario("turtlebot"), dataset, model, Recipe.choose(dataset, coverage=coverage))
    wall, processor = ((clock() - start) / 60 for clock, start in zip(clocks, before, strict=True))
    return wall, processor


def resized(dataset: Dataset, share: float, folder: Path) -> Path:
    """The first so many frames, of as many copies of the building as that takes."""
    copies, frames = np.divmod(np.arange(round(share * len(dataset))), len(dataset))
    folder.mkdir()
    for index, (copy, frame) in enumerate(zip(copies, frames, strict=True)):
        write_frame(folder, index, LOOKS[copy](dataset.frame(frame)))
    known = {name: getattr(dataset, name) for name in ("stamps", "odometry")}
    rows = {name: values[frames] for name, values in known.items() if values is not None}
    states = dataset.states[frames] + np.outer(copies, [COPIES_APART, 0, 0])
    write_index(dataclasses.replace(dataset, folder=folder, states=states, recordings=copies, commands=None, **rows))
    return folder


def measure_training(shares: tuple[float, ...]) -> None:
    dataset = load_dataset(FOLDER / "frames")
    row = table("Training", "frames", "minutes", "processor minutes", "peak MB", "the model's MB")
    for share in shares:
        frames = dataset.folder if share == 1 else resized(dataset, share, FOLDER / f"frames_{share:g}")
        model, coverage = FOLDER / f"model_{share:g}", SMALL_COVERAGE if share < SMALL_SHARE else 0.99
        minutes, peak = in_new_process(train, frames, model, coverage)
        size = sum(path.stat().st_size for path in model.iterdir()) / 1e6
        row(round(share * len(dataset)), *(f"{each:.1f}" for each in minutes), f"{peak:.0f}", f"{size:.1f}")


def measure_errors(path: Path) -> None:
    with np.load(path) as archive, threadpool_limits(1):
        fresh = list(zip(archive["poses"], pictures_in(archive), strict=True))
        row = table(f"On {len(fresh)} fresh frames", "prior", *OWN_BOUNDS)
        for near in (NEAR, None):
            row(near or "none", *own_bound_cells(try_model(FOLDER / "model_1", fresh, near)))


if __name__ == "__main__":
    if not (paths := [Path(argument) for argument in sys.argv[1:]]):
        print(f"Skipped: it needs a recording.\n\n{__doc__}")
        sys.exit()
    shutil.rmtree(FOLDER, ignore_errors=True)
    FOLDER.mkdir(parents=True)
    timed("import", paths[0], "-o", FOLDER / "frames")
    measure_training((1.0,) if paths[1:] else SHARES)
    if paths[1:]:
        measure_errors(paths[1])
