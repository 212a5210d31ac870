"""The views that place recognition compares a frame with. DINOv2 is the slowest step, so it sees few of them."""

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from vision_sls_core.util.arrays import BoolArray, FloatArray, Image, IntArray, wrap
from vision_sls_core.util.progress import Progress, silent
from vision_sls_perception.localization.landmarks.compression import Compression, pack
from vision_sls_perception.localization.landmarks.geometry import HEADING
from vision_sls_perception.localization.landmarks.places import Places, pool
from vision_sls_perception.localization.network import Session
from vision_sls_perception.mapping.views import on_all_cores

_CELL, _CELL_TURN = 0.3, 0.2
"""One view stands for a cell of this size: in metres, and in fields of view."""
_COMPONENTS, _SAMPLES = 128, 1000

Pooled = Callable[[int], FloatArray]
"""A view's pooled tokens."""


def pooled_tokens(session: Session, read: Callable[[int], Image], frames: IntArray) -> Pooled:
    """For the views of these frames. Each is encoded when it is first asked for."""
    return functools.cache(lambda view: pool(session(read(int(frames[view])))))


@dataclass(frozen=True, eq=False)
class PlaceIndex:
    """`places` has a row for each of these `views`."""

    views: IntArray
    places: Places

    @classmethod
    def of(cls, poses: FloatArray, field_of_view: float, pooled: Pooled, progress: Progress = silent) -> "PlaceIndex":
        """For views at these poses, shape (n, 6)."""
        cells = np.c_[poses[:, :2] // _CELL, wrap(poses[:, HEADING]) // (_CELL_TURN * field_of_view)]
        views = np.sort(np.unique(cells, axis=0, return_index=True)[1])
        tokens = np.array(list(on_all_cores(pooled, views.tolist(), "Encoding places", progress)))
        compression = Compression.fit(tokens[:: 1 + len(tokens) // _SAMPLES], _COMPONENTS)
        return cls(views, Places(poses[views], pack(compression(tokens)), compression))

    def without(self, is_out: BoolArray) -> Places:
        """`is_out` is for every view."""
        kept = ~is_out[self.views]
        return Places(self.places.poses[kept], self.places.descriptors[kept], self.places.compression)
