"""From a dataset to what mapping takes: its key frames, and their recorded trajectory."""

import math
from collections.abc import Callable

import numpy as np

from vision_sls_core.util.arrays import FloatArray, Image, IntArray
from vision_sls_core.util.errors import InputError, reading
from vision_sls_perception.data.dataset import Dataset
from vision_sls_perception.localization.encoder import check_shape
from vision_sls_perception.localization.landmarks.geometry import on_floor
from vision_sls_perception.mapping.priors import Trajectory

MAX_VIEWS = 20_000
_LEAST_MOVE, _LEAST_TURN = 0.04, 0.1


def key_frames(dataset: Dataset) -> IntArray:
    """Those at which the robot has moved or turned since the last. Odometry decides: it stands when the robot does."""
    kept = np.arange(len(dataset))
    if dataset.stamps is not None and len(dataset):
        chosen, (x, y, heading) = [0], _steadiest(dataset).T.tolist()
        for frame in range(1, len(dataset)):
            last = chosen[-1]
            if (
                math.hypot(x[frame] - x[last], y[frame] - y[last]) > _LEAST_MOVE
                or abs(heading[frame] - heading[last]) > _LEAST_TURN
            ):
                chosen.append(frame)
        kept = np.array(chosen)
    if len(kept) > MAX_VIEWS:
        raise InputError(
            f"{dataset.folder}: has {len(kept):,} frames at different poses, and the landmarks head takes at most "
            f"{MAX_VIEWS:,}. Import it with a lower --rate, or make a model for each part of the building."
        )
    return kept


def trajectory_of(dataset: Dataset, frames: IntArray) -> Trajectory:
    """Of these frames."""
    poses = on_floor(dataset.states[frames])
    if dataset.stamps is None:
        return Trajectory.of_poses(poses)
    runs, velocities = _runs(dataset), np.zeros((len(dataset), 3))
    path = _steadiest(dataset)
    for run in np.split(np.arange(len(dataset)), np.flatnonzero(np.diff(runs)) + 1):
        if len(run) > 1:
            velocities[run] = np.gradient(path[run], dataset.stamps[run] - dataset.stamps[run[0]], axis=0)
    turned = (velocities[:, :2] @ [1, 1j]) * np.exp(1j * (dataset.states[:, 2] - path[:, 2]))
    velocities[:, 0], velocities[:, 1] = turned.real, turned.imag
    odometry = np.full((len(frames), 3), np.nan) if dataset.odometry is None else dataset.odometry[frames]
    return Trajectory(
        poses, dataset.stamps[frames], velocities[frames], odometry, np.diff(runs[frames], prepend=-1) == 0
    )


def reader_of(dataset: Dataset, shape: tuple[int, ...]) -> Callable[[int], Image]:
    """Reads a frame, and refuses one of another shape."""

    def read(index: int) -> Image:
        frame = dataset.frame(index)
        with reading(f"{dataset.folder}, frame {index}"):
            check_shape(frame, shape)
        return frame

    return read


def _runs(dataset: Dataset) -> IntArray:
    """A number for each frame, which changes where its stamp or its odometry does not go on from the one before."""
    assert dataset.stamps is not None
    is_break = np.diff(dataset.stamps) <= 0
    if dataset.recordings is not None:
        is_break |= np.diff(dataset.recordings) != 0
    if dataset.odometry is not None:
        is_break |= np.diff(np.isfinite(dataset.odometry).all(axis=1))
    return np.r_[0, is_break.cumsum()]


def _steadiest(dataset: Dataset) -> FloatArray:
    """The odometry where there is some, and else the recorded pose, with a heading that does not wrap."""
    path = dataset.states.copy()
    if dataset.odometry is not None:
        path = np.where(np.isfinite(dataset.odometry).all(axis=1, keepdims=True), dataset.odometry, path)
    path[:, 2] = np.unwrap(path[:, 2])
    return path
