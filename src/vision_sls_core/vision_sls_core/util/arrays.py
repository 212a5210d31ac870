"""Array types, and the one piece of arithmetic that every package needs."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

FloatArray = NDArray[np.floating[Any]]
IntArray = NDArray[np.integer[Any]]
BoolArray = NDArray[np.bool_]
Image = NDArray[np.uint8]
"""Red, green and blue, shape (height, width, 3)."""


def wrap(angles: FloatArray) -> FloatArray:
    """The same angles, in [-pi, pi)."""
    return (angles + np.pi) % (2 * np.pi) - np.pi
