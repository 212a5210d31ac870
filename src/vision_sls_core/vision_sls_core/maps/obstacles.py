"""Obstacles in the plane, and the half-planes that part them from a path."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from vision_sls_core.util.arrays import FloatArray, IntArray
from vision_sls_core.util.errors import InputError
from vision_sls_core.util.limits import MAX_MAGNITUDE, MAX_OBSTACLES, MAX_VERTICES


@dataclass(frozen=True, eq=False)
class Obstacle:
    """The convex hull of some vertices, shape (n, 2), grown by a radius. A disc has one vertex."""

    vertices: FloatArray
    radius: float = 0.0

    @classmethod
    def polygon(cls, vertices: FloatArray) -> "Obstacle":
        """A convex polygon, from its vertices in order round it, either way."""
        corners = vertices[np.abs(vertices - np.roll(vertices, 1, axis=0)).any(axis=1)]
        edges = np.roll(corners, -1, axis=0) - corners
        offsets = corners[None] - corners[:, None]
        sides = edges[:, None, 0] * offsets[..., 1] - edges[:, None, 1] * offsets[..., 0]
        slack = 1e-9 * np.abs(sides).max(initial=0)
        if not 2 <= len(corners) <= MAX_VERTICES or (sides.min() < -slack and sides.max() > slack):
            raise InputError(
                f"must be 2 to {MAX_VERTICES} corners, in order round a convex polygon. Split one that is not convex."
            )
        return cls(corners)

    def __str__(self) -> str:
        return "({:.4g}, {:.4g})".format(*self.vertices.mean(axis=0))


class Obstacles(Sequence[Obstacle]):
    """Several obstacles, with their geometry computed for all at once."""

    def __init__(self, items: Sequence[Obstacle] = ()) -> None:
        self._items = tuple(items)
        most = max((len(item.vertices) for item in items), default=1)
        padded = [np.pad(item.vertices, ((0, most - len(item.vertices)), (0, 0)), "edge") for item in items]
        self._vertices = np.array(padded, float).reshape(len(items), most, 2)
        self._radii = np.array([item.radius for item in items], float)

    @classmethod
    def of(cls, values: Any) -> "Obstacles":
        """From a list with (x, y, radius) for each disc, and a list of (x, y) for each convex polygon."""
        try:
            if len(values) <= MAX_OBSTACLES:
                return cls([value if isinstance(value, Obstacle) else _obstacle(value) for value in values])
        except (TypeError, ValueError, InputError):
            pass
        raise InputError(
            f"obstacles must be at most {MAX_OBSTACLES} discs (x, y, radius) or convex polygons [(x, y), ...]."
        )

    def __len__(self) -> int:
        return len(self._items)

    def __getitem__(self, index: Any) -> Any:
        return self._items[index]

    def separate(self, starts: FloatArray, ends: FloatArray | None = None) -> tuple[FloatArray, FloatArray]:
        """For each segment or point, shape (n, 2), and each obstacle: the best normal to part them, and their distance.

        A normal points away from its obstacle. A negative distance is how far they overlap along it.
        """
        ends = starts if ends is None else ends
        starts, chords = starts[:, None, None], (ends - starts)[:, None, None]
        # The nearest two points of a segment and a polygon include a vertex, or lie along an edge's normal.
        share = ((self._vertices - starts) * chords).sum(axis=-1) / np.maximum((chords**2).sum(axis=-1), 1e-300)
        offsets = starts + np.clip(share, 0, 1)[..., None] * chords - self._vertices
        lengths = np.linalg.norm(offsets, axis=-1, keepdims=True)
        normals = np.where(lengths > 1e-12, offsets / np.maximum(lengths, 1e-12), (0.0, 1.0))
        if self._vertices.shape[1] == 1:
            return normals[:, :, 0], lengths[..., 0, 0] - self._radii
        edges = np.broadcast_to(self._edge_normals, (len(starts), *self._edge_normals.shape))
        normals = np.concatenate([normals, edges], axis=2)
        nearest = (normals * starts).sum(axis=-1) + np.minimum((normals * chords).sum(axis=-1), 0)
        distances = nearest - (normals @ self._vertices.transpose(0, 2, 1)).max(axis=-1)
        best = distances.argmax(axis=-1)[..., None, None]
        return np.take_along_axis(normals, best, axis=2)[:, :, 0], distances.max(axis=-1) - self._radii

    def support(self, indices: IntArray, normals: FloatArray) -> FloatArray:
        """How far each of these obstacles reaches along its normal. Soundness rests on this alone."""
        return (self._vertices[indices] * normals[..., None, :]).sum(axis=-1).max(axis=-1) + self._radii[indices]

    @cached_property
    def sizes(self) -> FloatArray:
        """Half the diagonal of the box round each obstacle."""
        return np.linalg.norm(np.ptp(self._vertices, axis=1), axis=1) / 2 + self._radii

    @cached_property
    def _edge_normals(self) -> FloatArray:
        across = (np.roll(self._vertices, -1, axis=1) - self._vertices)[..., ::-1] * (1, -1)
        lengths = np.linalg.norm(across, axis=-1, keepdims=True)
        normals = np.where(lengths > 0, across / np.maximum(lengths, 1e-300), (0.0, 1.0))
        return np.concatenate([normals, -normals], axis=1)


def _obstacle(value: Any) -> Obstacle:
    array = np.array(value, float)
    if not (np.abs(array) <= MAX_MAGNITUDE).all():
        raise ValueError
    if array.shape == (3,) and array[2] >= 0:
        return Obstacle(array[None, :2], float(array[2]))
    if array.shape[1:] != (2,):
        raise ValueError
    return Obstacle.polygon(array)
