"""Rendering a dataset in the simulated room."""

import functools
import multiprocessing
import os
import signal
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from vision_sls_core.arrays import FloatArray
from vision_sls_core.errors import InputError
from vision_sls_core.files import new_folder
from vision_sls_core.progress import Progress, silent
from vision_sls_core.scenario import Scenario
from vision_sls_perception.dataset import write_frame, write_index
from vision_sls_sim import base, room
from vision_sls_sim.camera import Camera
from vision_sls_sim.lighting import Lighting
from vision_sls_sim.simulation import check_scenario

_POSE_NAMES = ("x", "y", "heading")


def scatter_poses(scenario: Scenario, count: int, seed: int) -> FloatArray:
    """Poses (x, y, heading), uniform over the part of the scenario's limits where the robot fits in the room."""
    check_scenario(scenario)
    lower, upper = scenario.state_limits.lower[:3], scenario.state_limits.upper[:3]
    reach = np.array([room.HALF_LENGTH, room.HALF_WIDTH, np.inf])
    lower, upper = np.maximum(lower, -reach), np.minimum(upper, reach)
    if upper[2] - lower[2] >= 2 * np.pi:
        lower[2], upper[2] = -np.pi, np.pi
    random = np.random.default_rng(seed)
    poses = np.empty((0, 3))
    while len(poses) < count:
        drawn = lower + (upper - lower) * random.random((10_000, 3))
        free = room.is_free(drawn[:, :2], base.RADIUS)
        if (lower > upper).any() or not free.any():
            raise InputError("limits.state leaves no free floor in the simulated room, which spans ±3 by ±2.5 m.")
        poses = np.vstack([poses, drawn[free]])
    return poses[:count]


def collect(poses: FloatArray, folder: Path, seed: int, progress: Progress = silent) -> None:
    """Render a frame at each pose, each in a light of its own, on every core."""
    with new_folder(folder) as draft:
        pool = ProcessPoolExecutor(
            min(os.cpu_count() or 1, 1 + len(poses) // 200),
            multiprocessing.get_context("spawn"),
            initializer=signal.signal,
            initargs=(signal.SIGINT, signal.SIG_IGN),  # Ctrl-C is the parent's to handle.
        )
        try:
            frames = pool.map(functools.partial(_render, draft, seed), range(len(poses)), poses, chunksize=20)
            for done, _ in enumerate(frames, 1):
                progress("Rendering frames", done, len(poses))
        finally:
            pool.shutdown(cancel_futures=True)
        write_index(draft, _POSE_NAMES, poses)


_worker_camera = functools.cache(Camera)


def _render(folder: Path, seed: int, index: int, pose: FloatArray) -> None:
    random = np.random.default_rng([seed, index, 1])
    write_frame(folder, index, _worker_camera().capture(pose, Lighting.draw(random), random))
