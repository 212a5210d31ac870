"""The features of all the frames that a map is made from."""

import dataclasses
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

from vision_sls_core.util.arrays import FloatArray, Image, IntArray
from vision_sls_core.util.progress import Progress, silent
from vision_sls_perception.localization.landmarks.compression import Compression, pack, unpack
from vision_sls_perception.localization.landmarks.features import FeatureDetector, Features
from vision_sls_perception.localization.landmarks.geometry import Cameras

_COMPONENTS, _SAMPLED_FRAMES = 64, 60
_CHUNK = 128
_Result = TypeVar("_Result")


@dataclass(frozen=True, eq=False)
class Views:
    """Features, view after view: those of view i are from `starts[i]` up to `starts[i + 1]`. See `Features`."""

    detector: FeatureDetector
    compression: Compression
    starts: IntArray
    points: FloatArray
    covariances: FloatArray
    descriptors: NDArray[np.int8]

    @classmethod
    def detect(
        cls,
        read: Callable[[int], Image],
        frames: IntArray,
        detector: FeatureDetector,
        progress: Progress = silent,
        compression: Compression | None = None,
    ) -> "Views":
        """Of these frames. Without a `compression` of the descriptors, one is fitted to them."""
        if compression is None:
            sample = [
                detector.detect(read(frame)).descriptors for frame in frames[:: 1 + len(frames) // _SAMPLED_FRAMES]
            ]
            compression = Compression.fit(np.vstack([*sample, np.eye(128, dtype=np.float32)]), _COMPONENTS)

        def detect(frame: int) -> tuple[NDArray[Any], ...]:
            found = detector.detect(read(frame))
            descriptors = pack(compression(found.descriptors))
            return found.points.astype(np.float32), found.covariances.astype(np.float32), descriptors

        parts = list(zip(*on_all_cores(detect, frames, "Finding corners", progress), strict=True))
        starts = np.r_[0, np.cumsum([len(points) for points in parts[0]])]
        return cls(detector, compression, starts, *(np.concatenate(part) for part in parts))

    def __len__(self) -> int:
        return len(self.starts) - 1

    def __getitem__(self, view: int) -> Features:
        span = slice(self.starts[view], self.starts[view + 1])
        return Features(self.points[span], self.covariances[span], unpack(self.descriptors[span]))

    def rays(self, cameras: Cameras, features: IntArray) -> FloatArray:
        """The direction in the map of each of these features, which are in order."""
        runs = np.split(self.points[features], np.searchsorted(features, self.starts[1:-1]))
        return np.vstack([cameras[view].rays(points) for view, points in enumerate(runs)])

    def zoomed(self, factor: float) -> "Views":
        """For a lens whose focal length is this much longer."""
        detector = FeatureDetector(self.detector.camera, self.detector.frame_shape, factor * self.detector.zoom)
        points, covariances = self.points / np.float32(factor), self.covariances / np.float32(factor**2)
        return dataclasses.replace(self, detector=detector, points=points, covariances=covariances)

    @cached_property
    def owners(self) -> IntArray:
        """The view of each feature."""
        return np.repeat(np.arange(len(self), dtype=np.int32), np.diff(self.starts))


def on_all_cores(
    work: Callable[[Any], _Result], items: Sequence[Any] | NDArray[Any], label: str = "", progress: Progress = silent
) -> Iterator[_Result]:
    """The result for each item, in order. Threads serve, since NumPy, OpenCV and onnxruntime release the lock."""
    with threadpool_limits(1), ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        for first in range(0, len(items), _CHUNK):
            yield from pool.map(work, items[first : first + _CHUNK])
            progress(label, min(first + _CHUNK, len(items)), len(items))
