"""Which frames of a dataset train the head, and which are held out to bound its errors."""

import dataclasses
import math
from dataclasses import dataclass

import numpy as np

from vision_sls_core.maps.validity_grid import ValidityGrid
from vision_sls_core.util.arrays import IntArray
from vision_sls_core.util.errors import InputError
from vision_sls_perception.bounds.conformal import frames_needed
from vision_sls_perception.bounds.valid_region import inner_floor
from vision_sls_perception.data.dataset import Dataset

_FEWEST_FRAMES, _FEWEST_TESTED = 200, 50
_FRAMES_TO_REFIT = 3000
# Frames of a recording that are nearer than this, in metres or radians, or in seconds, are much the same frame.
_NEAR_COPY, _STRETCH_SECONDS = 0.04, 5.0


@dataclass(frozen=True, eq=False)
class Split:
    """The frames that train the head, fit the bound's shape, set its scale, and test it.

    If there is a `floor`, no frame outside it was held out, so the bound holds only there.
    """

    training: IntArray
    fitting: IntArray
    scaling: IntArray
    testing: IntArray
    floor: ValidityGrid | None = None

    @property
    def held_out(self) -> IntArray:
        """All that the head never sees."""
        return np.concatenate([self.fitting, self.scaling, self.testing])


def split_for_training(dataset: Dataset, coverage: float) -> Split:
    """Three quarters of the frames train the head, unless the coverage needs more of them.

    So does the surveyed area's edge. A head guesses badly beyond its outermost frames, and a stretch that was held out
    there would set the bound for the whole room. An area that is mostly edge has to be taken as it is.
    """
    frames, scaling = distinct_frames(dataset), _scaling_frames(coverage)
    _check_count(dataset, frames, coverage, fewest := max(3 * frames_needed(coverage), _FEWEST_FRAMES))
    floor = None if dataset.stamps is None else inner_floor(dataset.states[frames])
    inner = frames if floor is None else frames[floor.contains(dataset.states[frames])]
    if len(inner) < max(fewest, len(frames) / 2):
        floor, inner = None, frames
    other = len(inner) * 3 // 40
    split = _deal(dataset, inner, other, max(len(inner) // 10, scaling), other)
    return dataclasses.replace(split, training=np.setdiff1d(frames, split.held_out), floor=floor)


def split_for_calibration(dataset: Dataset, frames: IntArray, coverage: float) -> Split:
    """For a head that is trained already. With few frames none is spent on the bound's shape."""
    scaling = _scaling_frames(coverage)
    _check_count(dataset, frames, coverage, scaling + _FEWEST_TESTED)
    testing = min(len(frames) // 4, len(frames) - scaling)
    fitting = min(len(frames) // 3, len(frames) - testing - scaling)
    fitting *= fitting >= _FRAMES_TO_REFIT // 3
    parts = _deal(dataset, frames, fitting, len(frames) - fitting - testing, testing)
    return Split(frames[:0], parts.fitting, np.r_[parts.training, parts.scaling], parts.testing)


def distinct_frames(dataset: Dataset) -> IntArray:
    """Of a recording, one frame from each small cell of poses: a robot that stands still learns nothing new."""
    if dataset.stamps is None:
        return np.arange(len(dataset))
    return np.sort(np.unique(np.floor(dataset.states / _NEAR_COPY), axis=0, return_index=True)[1])


def stretches(dataset: Dataset) -> IntArray:
    """For each frame, the number of its stretch of time. Frames that are no recording each have their own."""
    if dataset.stamps is None:
        return np.arange(len(dataset))
    return np.r_[0, (np.diff((dataset.stamps - dataset.stamps[0]) // _STRETCH_SECONDS) != 0).cumsum()]


def _scaling_frames(coverage: float) -> int:
    return math.ceil(1.05 * frames_needed(coverage)) + 2  # A few will be flagged.


def _check_count(dataset: Dataset, frames: IntArray, coverage: float, fewest: int) -> None:
    if len(frames) < fewest:
        usable = f", {len(frames)} of them at distinct poses that can be used" * (len(frames) < len(dataset))
        raise InputError(
            f"The dataset has {len(dataset)} frames{usable}, and a coverage of {coverage:g} needs at least {fewest}."
        )


def _deal(dataset: Dataset, frames: IntArray, fitting: int, scaling: int, testing: int) -> Split:
    """Parts of about these sizes, and the rest for training. Scaling gets no less than its size."""
    sizes = np.array([len(frames) - fitting - scaling - testing, fitting, scaling, testing])
    if dataset.stamps is None:
        return _split(np.split(frames, sizes.cumsum()[:3]))
    # Neighbours are near copies, so they stay together. Stretches are dealt in turn, so each part sees the whole room.
    counts = np.unique(stretches(dataset)[frames], return_counts=True)[1]
    owners, dealt = [], np.zeros(4)
    for count in counts:
        owners.append(owner := int((sizes * (dealt.sum() + count) / len(frames) - dealt).argmax()))
        dealt[owner] += count
    parts = np.repeat(owners, counts)
    for part in (2, 3, 1):  # Whole stretches may leave a part short. Then one of them has to be cut.
        spare = np.concatenate([np.flatnonzero(parts == other)[sizes[other] :] for other in range(4)])
        wanted = sizes[part] if part == 2 else sizes[part] // 2
        parts[spare[: max(wanted - (parts == part).sum(), 0)]] = part
    return _split([frames[parts == part] for part in range(4)])


def _split(parts: list[IntArray]) -> Split:
    training, fitting, scaling, testing = parts
    return Split(training, fitting, scaling, testing)
