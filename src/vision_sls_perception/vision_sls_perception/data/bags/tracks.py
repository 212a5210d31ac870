"""Poses over time: from one topic, or along a chain of TF frames."""

import array
import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation, Slerp

from vision_sls_core.util.arrays import FloatArray
from vision_sls_core.util.errors import InputError

# A localiser's correction changes slowly, so its samples may be this many seconds apart.
_CORRECTION_GAP = 5.0
_CLOCK_JUMP = 5.0
_POSITION, _QUATERNION = slice(2, 5), slice(5, 9)


class Track:
    """Samples of one rigid transform. A static one holds at all times."""

    def __init__(self, name: str, is_static: bool = False) -> None:
        self.name, self.is_static = name, is_static
        self._rows = array.array("d")

    def add(self, stamp: float, received: float, position: Any, rotation: Any) -> None:
        """Take a sample, unless it is no pose: motion capture sends NaN or zeros when it loses sight."""
        turn = rotation.x, rotation.y, rotation.z, rotation.w
        place = position.x, position.y, position.z
        if 0.8 < sum(part * part for part in turn) < 1.2 and all(abs(part) < 1e9 for part in place):
            self._rows.extend((stamp, received, *place, *turn))

    def __len__(self) -> int:
        return len(self._rows) // 9

    @cached_property
    def samples(self) -> FloatArray:
        """Rows of stamp, time of arrival, position and quaternion, by stamp."""
        rows = np.frombuffer(self._rows).reshape(-1, 9)
        stamped = rows[rows[:, 0] != 0, 0]
        if not self.is_static and (jump := -np.diff(stamped).min(initial=0)) > _CLOCK_JUMP:
            raise InputError(
                f"The stamps of {self.name} jump back by {jump:.4g} s, so one stamp could mean two poses. Two "
                "computers with different clocks publish it, or a clock was set or restarted. Record again."
            )
        return rows[-1:] if self.is_static else rows[np.unique(rows[:, 0], return_index=True)[1]]

    def at(self, stamp: float, max_gap: float) -> FloatArray | None:
        """The 4x4 transform, if there are samples on both sides of the stamp, at most `max_gap` seconds apart."""
        samples = self.samples
        index = int(np.searchsorted(samples[:, 0], stamp - 1e-6))
        if self.is_static or (index < len(samples) and samples[index, 0] <= stamp + 1e-6):
            sample = samples[0 if self.is_static else index]
            return _matrix(sample[_POSITION], Rotation.from_quat(sample[_QUATERNION]))
        if not 0 < index < len(samples) or samples[index, 0] - samples[index - 1, 0] > max_gap + 1e-6:
            return None
        before, after = samples[index - 1], samples[index]
        share = (stamp - before[0]) / (after[0] - before[0])
        position = before[_POSITION] + share * (after[_POSITION] - before[_POSITION])
        return _matrix(position, Slerp([0, 1], Rotation.from_quat([before[_QUATERNION], after[_QUATERNION]]))(share))


@dataclass(frozen=True, eq=False)
class Chain:
    """Where something is in `frame`: up the tree by the inverses of the `rising` tracks, and then down."""

    name: str
    frame: str
    falling: Sequence[Track]
    rising: Sequence[Track] = ()

    @cached_property
    def motion_track(self) -> Track:
        """The track that follows the robot's motion: the one nearest to it that is not static."""
        tracks = [*self.rising, *self.falling]
        return next((track for track in reversed(tracks) if not track.is_static), tracks[-1])

    @property
    def drifts(self) -> bool:
        """Whether the frame is odometry's, by the name that REP 105 gives it."""
        return "odom" in self.frame.rsplit("/", 1)[-1].lower() or (not self.frame and "odom" in self.name)

    def at(self, stamp: float, max_gap: float) -> FloatArray | None:
        """As `Track.at`."""
        result = np.eye(4)
        for track in (*self.rising, *self.falling):
            step = track.at(stamp, max_gap if track is self.motion_track else max(max_gap, _CORRECTION_GAP))
            if step is None:
                return None
            result = result @ (np.linalg.inv(step) if track in self.rising else step)
        return result

    def pose_at(self, stamp: float, max_gap: float) -> FloatArray | None:
        """x, y and heading."""
        if (transform := self.at(stamp, max_gap)) is None:
            return None
        return np.r_[transform[:2, 3], np.arctan2(transform[1, 0], transform[0, 0])]


class Tree:
    """The frames of one `tf` topic and its `tf_static`."""

    def __init__(self) -> None:
        self._edges: dict[str, dict[str, Track]] = {}

    def add(self, transform: Any, stamp: float, received: float, is_static: bool) -> None:
        """Take a `TransformStamped`."""
        parent, child = transform.header.frame_id.lstrip("/"), transform.child_frame_id.lstrip("/")
        parents = self._edges.setdefault(child, {})
        if parent not in parents:
            parents[parent] = Track(f"TF's {parent} to {child}", is_static)
        parents[parent].add(stamp, received, transform.transform.translation, transform.transform.rotation)

    @property
    def frames(self) -> set[str]:
        """Every frame that was named."""
        return {frame for child, parents in self._edges.items() for frame in (child, *parents)}

    def lineage(self, frame: str) -> list[str]:
        """The frame, its parent, and so on to the root. Of two parents, the one that was sent more often counts."""
        line = [frame]
        while parents := {name: len(track) for name, track in self._edges.get(line[-1], {}).items() if len(track)}:
            if (parent := max(parents, key=parents.__getitem__)) in line:
                break
            line.append(parent)
        return line

    def chain(self, name: str, frame: str, of: str) -> Chain | None:
        """Where the frame `of` is in `frame`, if they are two frames of one tree."""
        up, down = self.lineage(frame), self.lineage(of)
        if frame == of or (meeting := next((link for link in up if link in down), None)) is None:
            return None
        rising, falling = (
            [self._edges[child][parent] for child, parent in itertools.pairwise(line[: line.index(meeting) + 1])]
            for line in (up, down)
        )
        return Chain(name, frame, falling[::-1], rising)


def _matrix(position: FloatArray, rotation: Rotation) -> FloatArray:
    matrix = np.eye(4)
    matrix[:3, :3], matrix[:3, 3] = rotation.as_matrix(), position
    return matrix
