"""Which feature of a frame shows which landmark."""

from typing import NamedTuple

import numpy as np

from vision_sls_core.util.arrays import BoolArray, FloatArray, IntArray
from vision_sls_perception.localization.landmarks.compression import unpack
from vision_sls_perception.localization.landmarks.features import Features
from vision_sls_perception.localization.landmarks.geometry import NEAREST_DEPTH, Cameras, lengths
from vision_sls_perception.localization.landmarks.landmarks import Appearances, Landmarks

LEAST_SIMILARITY = 0.55
"""The cosine between two descriptors of one point."""
_LEAST_UNGUIDED, _CHANCE_SIMILARITY, _TELLING_SIMILARITY = 0.6, 0.5, 0.75
_MOST_FEATURES, _MOST_APPEARANCES = 250, 3000
"""What is compared before the pose is known. Features come best first."""


class Matches(NamedTuple):
    """Pairs of a feature and a landmark, and how alike they look."""

    features: IntArray
    landmarks: IntArray
    similarities: FloatArray

    @property
    def supports(self) -> FloatArray:
        """What each counts for. That goes by its looks, since chance makes many poor matches."""
        return self.similarities - _CHANCE_SIMILARITY

    @property
    def promise(self) -> float:
        """What they are worth before geometry has checked them: only those that chance seldom makes count."""
        return float(np.maximum(self.similarities - _TELLING_SIMILARITY, 0)[self.features < _MOST_FEATURES].sum())

    def only(self, which: BoolArray | IntArray) -> "Matches":
        """Some of them."""
        return Matches(self.features[which], self.landmarks[which], self.similarities[which])

    def one_to_one(self, merits: FloatArray) -> "Matches":
        """Each feature's best match, and of those each landmark's best."""
        order = np.argsort(-merits, kind="stable")
        for side in (self.features, self.landmarks):
            order = order[np.sort(np.unique(side[order], return_index=True)[1])]
        return self.only(order)


def match_by_looks(
    features: Features, landmarks: Landmarks, appearances: Appearances, camera: Cameras, shift: float, turn: float
) -> Matches:
    """For a camera that may be this many metres and radians off: each feature's likest landmark within reach."""
    appearances = appearances.least_changed(_MOST_APPEARANCES)
    owners, (expected, depths) = appearances.owners, camera.project(appearances.positions)
    reach = (turn + shift / np.maximum(depths - shift, NEAREST_DEPTH)) * (1 + lengths(expected) ** 2)
    similarities = features.descriptors[:_MOST_FEATURES] @ unpack(landmarks.descriptors.take(appearances.indices, 0)).T
    rows, columns = np.divmod(np.flatnonzero(similarities > _LEAST_UNGUIDED), max(len(owners), 1))
    is_near = lengths(features.points.take(rows, 0) - expected.take(columns, 0)) < reach[columns]
    rows, columns = rows[is_near], columns[is_near]
    matches = Matches(rows, owners[columns], similarities[rows, columns])
    return matches.one_to_one(matches.similarities)


def match_by_projection(
    features: Features, landmarks: Landmarks, appearances: Appearances, camera: Cameras, radius: float
) -> Matches:
    """Every feature and landmark that look alike, and are within this radius of each other in the picture."""
    owners, (expected, depths) = appearances.owners, camera.project(appearances.positions)
    distances, nearest = features.tree.query(expected, distance_upper_bound=radius)
    near = np.flatnonzero(np.isfinite(distances) & (depths > NEAREST_DEPTH))
    similarities = np.einsum(
        "ij,ij->i",
        features.descriptors[nearest[near]],
        unpack(landmarks.descriptors.take(appearances.indices[near], 0)),
    )
    return Matches(nearest[near], owners[near], similarities).only(similarities > LEAST_SIMILARITY)
