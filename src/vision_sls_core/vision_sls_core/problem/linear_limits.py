"""The paper's general constraint, on a step's state and input together."""

from dataclasses import dataclass

import numpy as np

from vision_sls_core.util.arrays import BoolArray, FloatArray

_FAR = 1e6
"""Stands in for a side that has no limit."""
_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class LinearLimits:
    """`rows @ point <= upper` at every step, with `rows` of shape (n, nx + nu). The last step's input is zero."""

    rows: FloatArray
    upper: FloatArray

    def __len__(self) -> int:
        return len(self.upper)

    def margin(self, points: FloatArray) -> FloatArray:
        """How far each point is inside each row. Negative is outside."""
        return self.upper - points @ self.rows.T

    def are_only_on(self, columns: slice) -> BoolArray:
        """For each row, whether it has no variable but these."""
        return np.asarray(np.count_nonzero(self.rows[:, columns], axis=1) == np.count_nonzero(self.rows, axis=1))

    def includes(self, other: "LinearLimits") -> bool:
        """Whether each of the other's rows is one of these, with no higher a limit here."""
        is_same = (other.rows[:, None] == self.rows).all(axis=-1)
        return bool((is_same & (self.upper <= other.upper[:, None])).any(axis=1).all())

    def corners(self, columns: slice, lower: FloatArray, upper: FloatArray) -> FloatArray:
        """Of the polygon that a box of two variables has left after the rows on those two alone, shape (n, 2)."""
        chosen = self.are_only_on(columns)
        normals = np.vstack([np.eye(2), -np.eye(2), self.rows[chosen, columns]])
        lengths = np.linalg.norm(normals, axis=1)
        normals, offsets = normals / lengths[:, None], np.r_[np.minimum(np.r_[upper, -lower], _FAR), self.upper[chosen]]
        offsets, pairs = offsets / lengths, np.transpose(np.triu_indices(len(normals), 1))
        pairs = pairs[np.abs(np.linalg.det(normals[pairs])) > _ROUNDING]
        crossings = np.linalg.solve(normals[pairs], offsets[pairs, None])[..., 0]
        slack = _ROUNDING * (1 + np.abs(crossings).max(axis=1, keepdims=True))
        return crossings[(crossings @ normals.T <= offsets + slack).all(axis=1)]
