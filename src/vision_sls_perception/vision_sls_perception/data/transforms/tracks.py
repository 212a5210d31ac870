"""One rigid transform over time: a pose topic, or an edge of TF."""

import array
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

from vision_sls_core.util.arrays import FloatArray

STAMP, ARRIVAL, POSITION, QUATERNION = 0, 1, slice(2, 5), slice(5, 9)
# Seconds. A float holds today's date to a quarter of this.
SAME_TIME = 1e-6
# A quaternion that was typed with two decimals is this near to unit length.
_LENGTH_TOLERANCE = 0.02
# Metres or radians. A value that is only sent again differs by rounding, and any estimate by more.
UNCHANGED = 1e-6
# Metres. No frame on Earth has a position this large, so it is a damaged number.
_FURTHEST = 1e9


class Track:
    """Samples of where `child` is in `parent`. A static one holds at all times."""

    def __init__(self, name: str, parent: str, child: str, is_static: bool = False) -> None:
        self.name, self.parent, self.child, self.is_static = name, parent, child, is_static
        self.zero_quaternions = 0
        self._rows = array.array("d")

    def add(self, stamp: float, received: float, position: Any, rotation: Any) -> None:
        """Take a sample, unless it is no pose: motion capture sends NaN or zeros when it loses sight."""
        values = position.x, position.y, position.z, rotation.x, rotation.y, rotation.z, rotation.w
        if max(map(abs, values[3:])) < UNCHANGED:
            self.zero_quaternions += 1
        elif all(abs(value) < _FURTHEST for value in values):
            self._rows.extend((stamp, received, *values))

    def __len__(self) -> int:
        return len(self._rows) // 9

    @property
    def received(self) -> FloatArray:
        """Rows of stamp, time of arrival, position and quaternion, as they came."""
        return np.frombuffer(self._rows).reshape(-1, 9)

    @property
    def lengths(self) -> FloatArray:
        """Of the quaternions that were received."""
        return np.linalg.norm(self.received[:, QUATERNION], axis=1)

    @cached_property
    def is_rotation(self) -> NDArray[np.bool_]:
        """For each row that was received."""
        return np.abs(self.lengths - 1) <= _LENGTH_TOLERANCE

    @cached_property
    def is_scaled(self) -> bool:
        """Whether the quaternions all have one length that is not 1, so that they only need normalising."""
        return not self.is_rotation.any() and bool(np.ptp(self.lengths) <= _LENGTH_TOLERANCE * self.lengths[0])

    @cached_property
    def ordered(self) -> FloatArray:
        """The rows that are poses, by stamp. A stamp may repeat. If none is a pose, `checks` will refuse them all."""
        rows = self.received
        if self.is_rotation.any() and not self.is_rotation.all():
            rows = rows[self.is_rotation]
        if self.is_static or (np.diff(rows[:, STAMP]) >= 0).all():
            return rows
        return rows[np.argsort(rows[:, STAMP], kind="stable")]

    @cached_property
    def samples(self) -> FloatArray:
        """One row for each stamp. As in tf2, the first of a repeated stamp counts, and the last static one."""
        if self.is_static:
            return self.ordered[-1:]
        is_first = np.diff(self.ordered[:, STAMP], prepend=-np.inf) > 0
        return self.ordered if is_first.all() else self.ordered[is_first]

    @cached_property
    def spread(self) -> float:
        """The furthest that it gets from its first value, in metres or radians."""
        return float(np.max(separation(self.ordered[:1], self.ordered)))

    @property
    def is_constant(self) -> bool:
        """ROS 1 and many drivers send a fixed transform on `tf`, again and again."""
        return self.is_static or self.spread <= UNCHANGED

    @property
    def last(self) -> FloatArray:
        """The latest 4x4 transform."""
        return _matrices(self.samples[-1:, POSITION], Rotation.from_quat(self.samples[-1:, QUATERNION]))[0]

    def at(self, stamps: FloatArray, max_gap: float) -> FloatArray:
        """Transforms, shape (n, 4, 4). NaN without samples on both sides, at most `max_gap` seconds apart."""
        times = self.samples[:, STAMP]
        index = np.minimum(np.searchsorted(times, stamps - SAME_TIME), len(times) - 1)
        before, after = self.samples[np.maximum(index - 1, 0)], self.samples[index]
        start, end = before[:, STAMP], after[:, STAMP]
        is_between = (start < stamps) & (stamps < end) & (end - start <= max_gap + SAME_TIME)
        share = np.where(is_between, (stamps - start) / np.maximum(end - start, SAME_TIME), 1.0)[:, None]
        first, second = (Rotation.from_quat(rows[:, QUATERNION]) for rows in (before, after))
        result = _matrices(
            before[:, POSITION] + share * (after[:, POSITION] - before[:, POSITION]),
            first * Rotation.from_rotvec(share * (first.inv() * second).as_rotvec()),
        )
        result[~(is_between | (np.abs(end - stamps) <= SAME_TIME))] = np.nan
        return result


def separation(first: FloatArray, second: FloatArray, point: FloatArray | None = None) -> FloatArray:
    """Metres and radians between rows of samples, shape (2, n). The metres are at `point` of the child's frame."""
    a, b = (rows[:, QUATERNION] / np.linalg.norm(rows[:, QUATERNION], axis=1)[:, None] for rows in (first, second))
    chord = np.minimum(np.linalg.norm(a - b, axis=1), np.linalg.norm(a + b, axis=1))
    shift = second[:, POSITION] - first[:, POSITION]
    if point is not None and len(shift):
        shift += Rotation.from_quat(b).apply(point) - Rotation.from_quat(a).apply(point)
    return np.array([np.linalg.norm(shift, axis=1), 4 * np.arcsin(chord / 2)])


def planar(transforms: FloatArray) -> FloatArray:
    """x, y and heading, shape (n, 3)."""
    return np.column_stack([transforms[:, :2, 3], np.arctan2(transforms[:, 1, 0], transforms[:, 0, 0])])


def thinned(values: FloatArray, most: int) -> FloatArray:
    """At most so many rows, evenly spread."""
    return values[:: 1 + len(values) // most]


def _matrices(positions: FloatArray, rotations: Rotation) -> FloatArray:
    matrices = np.tile(np.eye(4), (len(positions), 1, 1))
    matrices[:, :3, :3], matrices[:, :3, 3] = rotations.as_matrix(), positions
    return matrices
