"""The points of a room that a camera can find again."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vision_sls_core.util.arrays import FloatArray, IntArray
from vision_sls_perception.localization.landmarks.geometry import Cameras, lengths

_WIDEST_CHANGE = 0.8
"""Of the viewpoint, as a share of the landmark's distance, that a descriptor may survive."""
_FURTHEST_VIEWPOINT = 1.5
"""Metres. From further off, a wall may well be in between."""


@dataclass(frozen=True, eq=False)
class Landmarks:
    """Points at `positions`, with `covariances`. A point looks different from different places, so it has several
    appearances: each is a packed descriptor, the landmark that is its owner, and the viewpoint that it was seen from.
    """

    positions: FloatArray
    covariances: FloatArray
    descriptors: NDArray[np.int8]
    owners: IntArray
    viewpoints: FloatArray

    def __len__(self) -> int:
        return len(self.positions)

    def around(self, center: FloatArray, slack: float = 0.0) -> "Appearances":
        """What a camera within `slack` of there may recognise."""
        (x, y), (middle_x, middle_y) = self._plan, (center[:2] - self._origin).astype(np.float32)
        found = np.flatnonzero((x - middle_x) ** 2 + (y - middle_y) ** 2 < (_FURTHEST_VIEWPOINT + slack) ** 2)
        apart, distances = lengths(self.viewpoints.take(found, 0) - center), self._distances[found]
        is_near = apart - slack < _WIDEST_CHANGE * distances
        found, changes = found[is_near], (apart / distances)[is_near]
        return Appearances(found, self.owners[found], self.positions.take(self.owners[found], 0), changes)

    @cached_property
    def _origin(self) -> FloatArray:
        """Single precision is quicker, and a map's own origin may be too far away for it."""
        return self.viewpoints[:1, :2].sum(axis=0)

    @cached_property
    def _plan(self) -> FloatArray:
        return np.ascontiguousarray((self.viewpoints[:, :2] - self._origin).T, np.float32)

    @cached_property
    def _distances(self) -> FloatArray:
        return lengths(self.positions[self.owners] - self.viewpoints)


class Appearances(NamedTuple):
    """Some appearances, their landmarks and where those are, and each one's change of viewpoint."""

    indices: IntArray
    owners: IntArray
    positions: FloatArray
    changes: FloatArray

    def in_view(self, camera: Cameras, window: FloatArray, slack: float = 0.0) -> "Appearances":
        """Those that project into a window, given by its lower and its upper corner, or lie within `slack` of that."""
        x, y, depths = camera.rotations.T @ (self.positions - camera.centers).T
        (left, top), (right, bottom) = window
        is_seen = (x > left * depths - slack) & (x < right * depths + slack)
        return self._only(np.flatnonzero(is_seen & (y > top * depths - slack) & (y < bottom * depths + slack)))

    def least_changed(self, most: int) -> "Appearances":
        """At most so many: those that are likeliest to be recognised."""
        return self if len(self.indices) <= most else self._only(np.argpartition(self.changes, most)[:most])

    def _only(self, which: IntArray) -> "Appearances":
        return Appearances(self.indices[which], self.owners[which], self.positions.take(which, 0), self.changes[which])
