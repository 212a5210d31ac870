"""What bound a frame is expected to state, at each pose. A wrong forecast costs progress, and never safety."""

from dataclasses import dataclass

import numpy as np

from vision_sls_core.util.arrays import FloatArray


@dataclass(frozen=True, eq=False)
class BoundForecast:
    """`bounds[i, j, k]` is for x, y and heading, in the square of this `size` whose lower corner is
    `origin + size * (i, j)`, facing the k-th equal part of a turn from -pi. Most frames there state no more.

    It is infinite where too many frames would be flagged. `field_of_view` is the camera's, in radians.
    """

    origin: FloatArray
    size: float
    bounds: FloatArray
    field_of_view: float

    def at(self, poses: FloatArray) -> FloatArray:
        """The forecast, shape (n, 3), at states that begin with x, y and heading. Off the grid it is infinite."""
        columns, rows, parts, _ = self.bounds.shape
        i, j = np.floor((poses[:, :2] - self.origin) / self.size).clip(-1, (columns, rows)).astype(int).T
        k = np.floor((poses[:, 2] + np.pi) / (2 * np.pi) * parts).astype(int) % parts
        is_on_grid = (i >= 0) & (i < columns) & (j >= 0) & (j < rows)
        return np.where(is_on_grid[:, None], self.bounds[i % columns, j % rows, k].astype(float), np.inf)
