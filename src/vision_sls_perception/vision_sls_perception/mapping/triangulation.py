"""From tracks to landmarks, with the cameras held where they are."""

import dataclasses
from typing import NamedTuple

import numpy as np

from vision_sls_core.util.arrays import FloatArray
from vision_sls_perception.localization.landmarks.compression import pack, unit, unpack
from vision_sls_perception.localization.landmarks.geometry import NEAREST_DEPTH, Cameras, lengths, times, whitening_of
from vision_sls_perception.localization.landmarks.landmarks import Landmarks
from vision_sls_perception.mapping.tracks import Tracks, sum_by
from vision_sls_perception.mapping.views import Views, on_all_cores

OUTLIER = 3.5
"""Standard deviations by which a feature may miss its point."""
_CAUCHY = 2.0
_LOOSEST_POINT = 100.0
"""Metres: the standard deviation of a prior that keeps a point without parallax from running away."""
_LOOSEST_DEPTH = 0.1
"""Of a landmark's distance. One that is less sure of it says more of where it was seen from than of the room."""
_APPEARANCE_CELL = 0.35
"""Views of a point share an appearance if they differ by less, in radians and in the logarithm of the distance."""
_SHARED_ERROR = 1.0
"""Observations from one viewpoint share their error. However many there are, they count as one more than this."""


class Misses(NamedTuple):
    """Of each observation: the miss and its derivative in the point's position, whitened and robustly weighted; the
    matrix that does both; and the miss's size before that weight.
    """

    values: FloatArray
    by_position: FloatArray
    whitening: FloatArray
    sizes: FloatArray


def misses_of(views: Views, seen_by: Cameras, tracks: Tracks, looseness: float) -> Misses:
    """`seen_by` has each observation's camera. `looseness` is how much less sure those are than the features."""
    projection = seen_by.project(tracks.positions[tracks.points])
    whitening = whitening_of(views.covariances.take(tracks.features, 0))
    values = times(whitening, projection.points - views.points[tracks.features])
    sizes = np.where(projection.depths > NEAREST_DEPTH, lengths(values), np.inf)
    roots = 1 / np.hypot(1, sizes / (_CAUCHY * looseness))
    whitening = whitening * roots[:, None, None]
    return Misses(values * roots[:, None], whitening @ seen_by.by_position(projection), whitening, sizes)


def information_of(tracks: Tracks, by_position: FloatArray) -> FloatArray:
    """Each point's information matrix."""
    return tracks.sum(by_position.transpose(0, 2, 1) @ by_position) + np.eye(3) / _LOOSEST_POINT**2


def triangulate(views: Views, cameras: Cameras, tracks: Tracks, looseness: float = 1.0, steps: int = 2) -> Tracks:
    """Move each point to where its rays meet, and leave out those that miss it."""
    return Tracks.joined(
        list(on_all_cores(lambda part: _triangulate(views, cameras, part, looseness, steps), tracks.parts()))
    )


def landmarks_of(views: Views, cameras: Cameras, tracks: Tracks) -> Landmarks:
    """The tracks' points in the same order, with their covariances and appearances."""
    parts = list(on_all_cores(lambda part: _landmarks_of(views, cameras, part), tracks.parts()))
    firsts = np.cumsum([0, *map(len, parts)])
    return Landmarks(
        tracks.positions,
        np.concatenate([part.covariances for part in parts]),
        np.concatenate([part.descriptors for part in parts]),
        np.concatenate([part.owners + first for part, first in zip(parts, firsts, strict=False)]),
        np.concatenate([part.viewpoints for part in parts]),
    )


def _triangulate(views: Views, cameras: Cameras, tracks: Tracks, looseness: float, steps: int) -> Tracks:
    seen_by = cameras[views.owners[tracks.features]]
    for _ in range(steps):
        misses = misses_of(views, seen_by, tracks, looseness)
        gradients = tracks.sum(times(misses.by_position.transpose(0, 2, 1), misses.values))
        moves = np.linalg.solve(information_of(tracks, misses.by_position), gradients[..., None])[..., 0]
        tracks = dataclasses.replace(tracks, positions=tracks.positions - moves)
    misses = misses_of(views, seen_by, tracks, looseness)
    variances = 1 / np.linalg.eigvalsh(information_of(tracks, misses.by_position))[:, 0]
    distances = lengths(tracks.positions[tracks.points] - seen_by.centers)
    return tracks.only(
        (misses.sizes < OUTLIER * looseness) & (variances[tracks.points] < (_LOOSEST_DEPTH * distances) ** 2)
    )


def _landmarks_of(views: Views, cameras: Cameras, tracks: Tracks) -> Landmarks:
    seen_by = cameras[views.owners[tracks.features]]
    offsets = seen_by.centers - tracks.positions[tracks.points]
    middles = tracks.sum(unit(offsets))
    sides = offsets[:, 1] + 1j * offsets[:, 0], middles[:, 1] + 1j * middles[:, 0]
    logarithms, counts = np.log(lengths(offsets)), np.bincount(tracks.points)
    around = np.angle(sides[0] * sides[1].conj()[tracks.points])
    further = logarithms - (tracks.sum(logarithms) / counts)[tracks.points]
    cells = np.round(np.c_[around, further] / _APPEARANCE_CELL).clip(-15, 15).astype(np.int64) + 16
    keys, appearances, sizes = np.unique(
        tracks.points * 1024 + cells @ [32, 1], return_inverse=True, return_counts=True
    )
    descriptors = pack(unit(sum_by(appearances, unpack(views.descriptors[tracks.features]), len(keys))))
    viewpoints = sum_by(appearances, seen_by.centers, len(keys)) / sizes[:, None]

    shares = np.sqrt((1 + _SHARED_ERROR) / (sizes + _SHARED_ERROR))[appearances]
    slopes = misses_of(views, seen_by, tracks, 1.0).by_position * shares[:, None, None]
    covariances = np.linalg.inv(information_of(tracks, slopes))
    return Landmarks(tracks.positions, covariances, descriptors, (keys // 1024).astype(np.int32), viewpoints)
