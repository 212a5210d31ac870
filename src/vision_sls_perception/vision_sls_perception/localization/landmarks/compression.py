"""Principal components, which make a descriptor both smaller and more telling."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from vision_sls_core.util.arrays import FloatArray

_LEVELS = 254
"""Of a stored descriptor's unit length. Hardly a component is over half of it."""


@dataclass(frozen=True, eq=False)
class Compression:
    """From descriptors to unit vectors of their leading principal components, half whitened."""

    mean: FloatArray
    basis: FloatArray

    @classmethod
    def fit(cls, samples: FloatArray, components: int) -> "Compression":
        """For descriptors like these, shape (n, size). There are fewer components if there are fewer samples."""
        mean = samples.mean(axis=0)
        _, spreads, directions = np.linalg.svd(samples - mean, full_matrices=False)
        basis = directions[:components].T / np.sqrt(spreads[:components] / max(spreads[0], 1e-9) + 1e-2)
        return cls(mean.astype(np.float32), basis.astype(np.float32))

    def __call__(self, descriptors: FloatArray) -> FloatArray:
        return unit((descriptors - self.mean) @ self.basis)


def unit(vectors: FloatArray) -> FloatArray:
    """The same vectors, of length one."""
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-9)


def pack(descriptors: FloatArray) -> NDArray[np.int8]:
    """Unit vectors, at a byte a number."""
    return np.round(descriptors * _LEVELS).clip(-127, 127).astype(np.int8)


def unpack(packed: NDArray[np.int8]) -> FloatArray:
    """Undo `pack`."""
    return packed * np.float32(1 / _LEVELS)
