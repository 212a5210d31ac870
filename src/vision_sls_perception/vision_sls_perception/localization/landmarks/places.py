"""Place recognition: the mapped views that DINOv2 finds likest to a frame."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from vision_sls_core.util.arrays import FloatArray
from vision_sls_perception.localization.landmarks.compression import Compression, unpack
from vision_sls_perception.localization.landmarks.geometry import difference, lengths

_BANDS = 4
_LIKEST_VIEWS = 40
_SAME_PLACE = 0.9
"""Metres and radians alike. One search covers views that are nearer."""


@dataclass(frozen=True, eq=False)
class Places:
    """The pose of each view, shape (n, 6), and its packed descriptor."""

    poses: FloatArray
    descriptors: NDArray[np.int8]
    compression: Compression

    def like(self, pooled: FloatArray, count: int) -> FloatArray:
        """The poses of up to so many views, at different places, that look most like a frame."""
        likest = self.poses[np.argsort(-(self._unpacked @ self.compression(pooled)))[:_LIKEST_VIEWS]]
        chosen: list[FloatArray] = []
        while len(likest) and len(chosen) < count:
            chosen.append(likest[0])
            likest = likest[lengths(difference(likest, likest[0])) > _SAME_PLACE]
        return np.array(chosen).reshape(-1, 6)

    @cached_property
    def _unpacked(self) -> FloatArray:
        return unpack(self.descriptors)


def pool(tokens: FloatArray) -> FloatArray:
    """A frame's patch tokens, averaged over level bands of the picture. A small turn hardly changes those."""
    return tokens.reshape(_BANDS, -1, tokens.shape[-1]).mean(axis=1).ravel()
